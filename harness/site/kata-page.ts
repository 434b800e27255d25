import { type Kata, hintsOf } from '../course/catalogue.ts';
import { readText } from '../course/files.ts';
import { bodyOf } from '../course/front-matter.ts';
import { diffTo, solutionOf } from '../course/solution.ts';
import { otherFixesOf, wrongFixesOf } from '../course/variants.ts';
import { blocks, demoted, disclosure, escaped, fenced, inline, page } from './markup.ts';
import type { Recording } from './recordings.ts';
import { runFigure } from './run-figure.ts';

/** A kata's page, made wholly from its two folders and a recording of its run. */
export function kataPage(kata: Kata, recording: Recording): string {
  const code = (file: string): string => fenced('ts', kata.starter[file] ?? '');
  const supporting = Object.keys(kata.starter).filter(
    (file) => file.endsWith('.ts') && !kata.edit.includes(file),
  );
  const { errors, keywords, reports } = solutionOf(kata);

  return page(
    kata.title,
    { description: kata.symptom, aside: false },
    blocks(
      `About ${kata.minutes} minutes. To try it: \`npm start -- ${kata.slug}\``,
      bodyOf(kata.starter['README.md'] ?? ''),
      errors.length > 0 && '## Errors that lead here',
      errors.map(({ from, text }) => `- ${from}: ${escaped(text)}`).join('\n'),
      // Some of these words come close to the cause.
      keywords.length + reports.length > 0 &&
        disclosure(
          'How people describe it in their own apps',
          blocks(
            reports.map((report) => `- ${inline(report)}`).join('\n'),
            keywords.map(inline).join(', '),
          ),
        ),
      '## The code',
      ...kata.edit.flatMap((file) => [`**${escaped(file)}**`, code(file)]),
      ...supporting.map((file) => disclosure(file, code(file))),
      '## What Postgres saw',
      `This is a recording of the test “${escaped(recording.test)}”, with a lane for each connection. “Contexts” tells it by contexts, step by step, and comes close to giving the cause away.`,
      runFigure(kata, recording, 'broken', 'connections'),
      '## Hints',
      hints(kata),
      '## The solution',
      `Before you read it, you can [review some right and wrong fixes](/review?of=${kata.slug}).`,
      disclosure('Show the solution', solution(kata, recording), 'solution'),
    ),
  );
}

/** Each hint holds the next, so they open one at a time. */
function hints(kata: Kata): string {
  return hintsOf(kata).reduceRight(
    (inner, { title, text }, at) =>
      disclosure(`Hint ${at + 1}: ${title}`, blocks(text, inner), 'hint'),
    '',
  );
}

function solution(kata: Kata, recording: Recording): string {
  const { files, lesson, readme } = solutionOf(kata);
  const runs = (['broken', 'fixed'] as const).map((it) =>
    runFigure(kata, recording, it, 'contexts'),
  );
  const others = otherFixesOf(kata);
  return blocks(
    `**${inline(lesson)}**`,
    fenced('diff', diffTo(kata, {}, files)),
    `<div class="side-by-side">\n${runs.join('\n')}\n</div>`,
    demoted(bodyOf(readText(`${kata.root}/${readme}`)), 1),
    '### Tempting wrong fixes',
    ...wrongFixesOf(kata).map((fix) =>
      disclosure(
        fix.title.replaceAll('`', ''),
        blocks(
          `**Why it tempts.** ${inline(fix.tempts)}`,
          `**Why it fails.** ${inline(fix.fails)}`,
          `**Caught by** “${escaped(fix.caughtBy)}”.`,
          fenced('diff', fix.diff),
        ),
      ),
    ),
    others.length > 0 && '### Other correct fixes',
    ...others.map((fix) =>
      disclosure(
        fix.title.replaceAll('`', ''),
        blocks(inline(fix.tradeOff), fenced('diff', fix.diff)),
      ),
    ),
  );
}
