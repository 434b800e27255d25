import { randomInt } from 'node:crypto';
import { createInterface } from 'node:readline';
import { counted } from '../basics/counted.ts';
import { printable } from '../basics/printable.ts';
import { SetupError } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import type { Course } from '../course/course.ts';
import { findKata, findTrack } from '../course/naming.ts';
import { cardsOf } from '../practice/cards.ts';
import { dealRound } from '../practice/deal.ts';
import { seeded } from '../practice/seeded.ts';
import { answerView, filesView, questionView } from '../views/review-view.ts';
import { pageWidth, wrapped } from '../views/text.ts';
import { wholeNumber } from './whole-number.ts';

export interface ReviewOptions {
  all?: boolean;
  seed?: string;
}

const answers = ['ship', 'block', 'files', 'quit'] as const;

type Lines = AsyncIterator<string, undefined>;

/** One round of "ship or block?". It reads whole lines, so a terminal and a pipe are alike. */
export async function review(
  course: Course,
  name: string | undefined,
  options: ReviewOptions,
): Promise<number> {
  const seed =
    options.seed === undefined ? randomInt(1, 10_000) : wholeNumber('--seed', options.seed, 1e9);
  const katas = katasToReview(course, name, options);
  const entries = course.progress.ofEach(katas);
  const cards = katas.flatMap((kata, at) =>
    cardsOf(kata).map((card) => ({ ...card, mark: entries[at]?.reviews?.[card.name] })),
  );
  const round = dealRound(cards, ({ mark }) => mark, seeded(seed));

  using reader = createInterface({ input: process.stdin });
  const lines: Lines = reader[Symbol.asyncIterator]();
  const results: boolean[] = [];
  for (const card of round) {
    const kata = findKata(katas, card.kata);
    // On a terminal, the next diff would push the last answer off the screen.
    if (results.length > 0 && process.stdin.isTTY && !(await wantsMore(lines))) break;
    console.log(`${questionView(kata, card, results.length + 1, pageWidth())}\n`);
    const answer = await ask(lines, () => console.log(`\n${filesView(kata, card)}\n`));
    if (answer === 'gone' && results.length === 0) {
      const command = ['npm run kata -- review', name, options.all && '--all', `--seed ${seed}`];
      console.log(`No answer came. To give one: echo ship | ${command.filter(Boolean).join(' ')}`);
    }
    if (answer === 'gone' || answer === 'quit') break;

    const isCorrect = card.isRight === (answer === 'ship');
    results.push(isCorrect);
    await course.progress.recordReview(kata, card.name, isCorrect ? 'correct' : 'missed');
    console.log(`\n${answerView(kata, card, isCorrect, pageWidth())}\n`);
  }

  const correct = results.filter(Boolean).length;
  const later = correct < results.length ? ' Those that you missed will come back.' : '';
  if (results.length > 0) {
    console.log(
      wrapped(
        `You judged ${correct} of ${counted(results.length, 'fix', 'fixes')} correctly.${later}`,
      ),
    );
  }
  return 0;
}

/** A review gives its kata away, so one that has not passed must be asked for. */
function katasToReview(course: Course, name: string | undefined, { all }: ReviewOptions): Kata[] {
  const track = name === undefined ? undefined : findTrack(course.katas, name);
  if (name !== undefined && !track) return [findKata(course.katas, name)];
  const katas = course.katas.filter((kata) => kata.track === (track ?? kata.track));
  const statuses = course.progress.statuses(katas);
  const open = katas.filter((_, at) => all || statuses[at] === 'passed');
  if (open.length > 0) return open;
  throw new SetupError(
    `You have not passed a kata${track ? ` of ${track}` : ''} yet, and a review gives its kata away.`,
    'Pass one first. To review all the same, name a kata, or add --all.',
  );
}

async function ask(
  lines: Lines,
  showFiles: () => void,
): Promise<'ship' | 'block' | 'quit' | 'gone'> {
  for (;;) {
    const line = await prompt(lines, 'Ship or block? [s]hip, [b]lock, other [f]iles, [q]uit: ');
    if (line === undefined) return 'gone';
    const answer = answers.find((it) => line && it.startsWith(line));
    if (answer === 'files') showFiles();
    else if (answer) return answer;
    else if (line)
      console.log(`"${printable(line)}" is not an answer. Type s, b, f or q, and then Enter.`);
  }
}

async function wantsMore(lines: Lines): Promise<boolean> {
  const line = await prompt(lines, 'Enter for the next fix, or q to quit: ');
  return line !== undefined && !line.startsWith('q');
}

async function prompt(lines: Lines, question: string): Promise<string | undefined> {
  process.stdout.write(question);
  const { value } = await lines.next();
  if (!process.stdin.isTTY || value === undefined) process.stdout.write('\n');
  return value?.trim().toLowerCase();
}
