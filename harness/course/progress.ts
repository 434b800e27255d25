import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { lock } from 'proper-lockfile';
import { z } from 'zod';
import { SetupError, codeOf, messageOf } from '../basics/setup-error.ts';
import { type Kata, editionOf } from './catalogue.ts';
import { parseOrUndefined, readTextIfAny, writeText } from './files.ts';
import { portable, stateFolder } from './paths.ts';
import { whenFree } from '../basics/when-free.js';

const version = 1;

const entrySchema = z.looseObject({
  /** The result of the last run, or `pending` if there has been none. */
  status: z.enum(['pending', 'failed', 'passed', 'unavailable']).default('pending'),
  hints: z.int().min(0).default(0),
  /** Which tests gave that result. The first release did not record it. */
  tests: z.string().optional().catch(undefined),
  /** What came of each fix's last review, by its name. */
  reviews: z
    .record(z.string(), z.enum(['correct', 'missed']))
    .optional()
    .catch(undefined),
  /** How many wrong fixes the learner's own test caught, when it was last graded to the end. */
  ownTest: z.object({ caught: z.int(), total: z.int() }).optional().catch(undefined),
});
const fileSchema = z.looseObject({
  version: z.literal(version),
  katas: z.record(z.string(), entrySchema),
});

export type KataProgress = z.infer<typeof entrySchema>;
export type Status = KataProgress['status'];
type Saved = z.infer<typeof fileSchema>;

const untouched: KataProgress = { status: 'pending', hints: 0 };

/** The learner's progress. It is read afresh each time, since two guides may share it. */
export class Progress {
  readonly #root: string;
  readonly #file: string;
  readonly #warn: (message: string) => void;

  constructor(root: string, warn: (message: string) => void) {
    this.#root = root;
    this.#file = join(stateFolder(root), 'progress.json');
    this.#warn = warn;
  }

  of(kata: Kata): KataProgress {
    return this.#read().katas[kata.slug] ?? untouched;
  }

  ofEach(katas: readonly Kata[]): KataProgress[] {
    const saved = this.#read().katas;
    return katas.map((kata) => saved[kata.slug] ?? untouched);
  }

  statuses(katas: readonly Kata[]): Status[] {
    return this.ofEach(katas).map(({ status }) => status);
  }

  /** The katas whose tests have changed since they passed. They still count as passed. */
  passedOnOlderTests(katas: readonly Kata[]): Kata[] {
    const saved = this.#read().katas;
    return katas.filter(
      (kata) =>
        saved[kata.slug]?.status === 'passed' && saved[kata.slug]?.tests !== editionOf(kata),
    );
  }

  /** The first kata that has not passed and can be run, looking on from `after` and then from the start. */
  firstUnsolved(katas: readonly Kata[], after?: Kata): Kata | undefined {
    const statuses = this.statuses(katas);
    const isDue = (at: number): boolean => statuses[at] === 'pending' || statuses[at] === 'failed';
    const unsolved = katas.filter((kata, at) => isDue(at) && kata !== after);
    const from = after ? katas.indexOf(after) : 0;
    return unsolved.find((kata) => katas.indexOf(kata) >= from) ?? unsolved[0];
  }

  record(kata: Kata, status: Status): Promise<void> {
    return this.update(kata, { status, tests: editionOf(kata) });
  }

  recordReview(kata: Kata, fix: string, mark: 'correct' | 'missed'): Promise<void> {
    return this.#change(kata, (entry) => ({ reviews: { ...entry?.reviews, [fix]: mark } }));
  }

  update(kata: Kata, change: Partial<KataProgress>): Promise<void> {
    return this.#change(kata, () => change);
  }

  async #change(
    kata: Kata,
    changeOf: (entry?: KataProgress) => Partial<KataProgress>,
  ): Promise<void> {
    try {
      mkdirSync(stateFolder(this.#root), { recursive: true });
      const unlock = await lock(this.#file, {
        realpath: false,
        stale: 2000,
        retries: { retries: 200, minTimeout: 5, maxTimeout: 25, randomize: true },
        onCompromised: () => {},
      });
      try {
        const saved = this.#read();
        const entry = saved.katas[kata.slug];
        saved.katas[kata.slug] = entrySchema.parse({ ...entry, ...changeOf(entry) });
        writeText(this.#file, `${JSON.stringify(saved, null, 2)}\n`);
      } finally {
        await unlock();
      }
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      this.#warn(`Your progress was not saved (${messageOf(error)}). Make .kata writable.`);
    }
  }

  #read(): Saved {
    const empty: Saved = { version, katas: {} };
    const text = readTextIfAny(this.#file);
    if (text === undefined) return empty;

    const json = parseOrUndefined(text);
    const saved = fileSchema.safeParse(json);
    if (saved.success) return saved.data;
    if (z.object({ version: z.int().gt(version) }).safeParse(json).success) {
      throw new SetupError(
        '.kata/progress.json was written by a newer release of the course.',
        'Update the course, or move that file away to start again.',
      );
    }
    const aside = this.#file.replace(/\.json$/, `.damaged-${Date.now()}.json`);
    whenFree(() => renameSync(this.#file, aside));
    this.#warn(
      `Your progress file was damaged, and is set aside as ${portable(this.#root, aside)}. ` +
        'Your code is untouched: "npm run kata -- check --all" finds what you have solved.',
    );
    return empty;
  }
}
