import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import cliTruncate from 'cli-truncate';
import stringWidth from 'string-width';
import { type Kata, testNamesOf } from '../course/catalogue.ts';
import { readTextIfAny } from '../course/files.ts';
import { bodyOf } from '../course/front-matter.ts';
import type { Status } from '../course/progress.ts';
import { solutionOf } from '../course/solution.ts';
import type { Verdict } from '../course/verdict.ts';
import { failureView, notesView } from '../views/failure-view.ts';
import { prose } from '../views/prose.ts';
import { marks, styled, wrapped } from '../views/text.ts';

const barWidth = 12;

export function headerView(title: string, statuses: readonly Status[], width: number): string {
  const passed = statuses.filter((status) => status === 'passed').length;
  const filled = Math.round((barWidth * passed) / statuses.length);
  const bar = styled('green', '█'.repeat(filled)) + styled('dim', '░'.repeat(barWidth - filled));
  const count =
    width < 60 ? `${passed}/${statuses.length}` : `${bar} ${passed} of ${statuses.length} passed`;
  const name = styled('bold', cliTruncate(title, width - stringWidth(count) - 1));
  return name + ' '.repeat(width - stringWidth(name) - stringWidth(count)) + count;
}

/** Lays out `key label` pairs, and never breaks a line inside one. */
export function keysView(keys: readonly string[], width: number): string {
  const lines = [''];
  for (const pair of keys) {
    const item = pair.replace(/^\S+/, (key) => styled(['bold', 'cyan'], key));
    const joined = lines.at(-1) ? `${lines.at(-1)}  ${item}` : item;
    if (stringWidth(joined) <= width) lines[lines.length - 1] = joined;
    else lines.push(item);
  }
  return lines.join('\n');
}

export function briefView(kata: Kata, width: number): string {
  const files = kata.edit.map((file) => `Edit ${link(kata.root, `${kata.dir}/${file}`)}`);
  const opening = kata.order === 1 && 'This kata opens a track. Press t to read its background.';
  const lines = [wrapped(kata.symptom, width), ...files, opening && wrapped(opening, width)];
  return lines.filter(Boolean).join('\n');
}

export function verdictView(
  kata: Kata,
  verdict: Verdict,
  next: Kata | undefined,
  width: number,
): string {
  if (verdict.status !== 'passed') return failureView(kata.root, verdict, width);
  const { lesson, readme } = solutionOf(kata);
  return [
    `${marks.passed} ${styled('bold', `All ${verdict.total} tests pass.`)}`,
    notesView(verdict, width),
    `${wrapped(lesson, width)}\nRead why: ${link(kata.root, readme)}`,
    styled(
      'dim',
      `To practise more: npm run kata -- review ${kata.slug}\n              or: npm start -- ${kata.slug} --write-test`,
    ),
    wrapped(next ? `Next: ${next.title}.` : 'That was the last kata left to solve.', width),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export function statusView(kata: Kata, verdict: Verdict, hasNext: boolean): string {
  if (verdict.status === 'passed')
    return hasNext ? 'Passed. Press n for the next kata.' : 'Passed.';
  if (verdict.status === 'unavailable') return 'Press n to go on without this kata.';
  const place = testNamesOf(kata).indexOf(verdict.test ?? '') + 1;
  const other = verdict.test ? 'Your own test fails' : 'Failed';
  const which = place > 0 ? `Test ${place} of ${verdict.total} fails` : other;
  return `${which}. Press i for your goal, t for background; save to rerun.`;
}

export function incidentView(kata: Kata, width: number): string {
  return prose(bodyOf(kata.starter['README.md'] ?? ''), width);
}

/** The track's README, which teaches what its katas take for granted. */
export function trackView({ root, track }: Kata, width: number): string {
  const path = `katas/${track}/README.md`;
  return prose(readTextIfAny(join(root, path)) ?? `There is no ${path}.`, width);
}

/** The katas by track, and the line that the cursor is on. */
export function listView(
  katas: readonly Kata[],
  { statuses, older }: { statuses: readonly Status[]; older: readonly Kata[] },
  cursor: number,
  width: number,
): { text: string; line: number } {
  const lines: string[] = [];
  let line = 0;
  for (const [at, kata] of katas.entries()) {
    const { track, slug } = kata;
    if (track !== katas[at - 1]?.track) lines.push(styled('bold', track));
    if (at === cursor) line = lines.length;
    const name = at === cursor ? styled('inverse', slug) : slug;
    const mark = marks[older.includes(kata) ? 'older' : (statuses[at] ?? 'pending')];
    const row = `${at === cursor ? '>' : ' '} ${mark} ${name}`;
    lines.push(cliTruncate(row, width));
  }
  return { text: lines.join('\n'), line };
}

/** A relative path, which editors' terminals link. With colour on, it is a hyperlink as well. */
export function link(root: string, path: string): string {
  const text = styled('underline', path);
  if (text === path) return path;
  return `\u001B]8;;${pathToFileURL(join(root, path)).href}\u0007${text}\u001B]8;;\u0007`;
}
