import { counted } from '../basics/counted.ts';
import { SetupError } from '../basics/setup-error.ts';
import { loadAgenda } from './agenda.ts';
import { type Kata, hintsOf, loadCatalogue } from './catalogue.ts';
import { findKata } from './naming.ts';
import { Progress } from './progress.ts';

/** The katas and the learner's progress, as a command sees them. */
export class Course {
  readonly root: string;
  katas: readonly [Kata, ...Kata[]];
  readonly #all: readonly [Kata, ...Kata[]];
  readonly progress: Progress;
  warn: (message: string) => void = (message) => console.error(message);

  constructor(root: string) {
    this.root = root;
    this.katas = this.#all = loadCatalogue(root);
    this.progress = new Progress(root, (message) => this.warn(message));
  }

  /** Narrows the course to an agenda's katas, in its order. */
  follow(agenda: string): void {
    this.katas = loadAgenda(this.root, this.katas, agenda).katas;
  }

  /** As `follow`, for the agenda of a board, which may be of a newer release. It says what it did. */
  followBoard(slugs: readonly string[] | null): string {
    const wanted = [...new Set(slugs)];
    const [first, ...rest] = wanted.flatMap((slug) => this.#all.filter((it) => it.slug === slug));
    this.katas = first ? [first, ...rest] : this.#all;
    const lacking = wanted.length - (first ? this.katas.length : 0);
    const following = first
      ? `You are following the board’s agenda, of ${counted(this.katas.length, 'kata')}.`
      : 'You are following the whole course.';
    return lacking > 0
      ? `${following} Your course lacks ${lacking} that the board has. Update it to get them.`
      : following;
  }

  /** The named kata or, with no name, the first that has not passed. */
  choose(name?: string): Kata {
    const kata =
      name === undefined ? this.progress.firstUnsolved(this.katas) : findKata(this.katas, name);
    if (kata) return kata;
    throw new SetupError(
      'No kata is left to solve, so none is current.',
      'Name the one that you mean.',
    );
  }

  /** Gives one more hint, and returns how many the learner has now had. */
  async revealHint(kata: Kata, atLeast = 0): Promise<number> {
    const seen = Math.max(this.progress.of(kata).hints, atLeast);
    const hints = Math.min(seen + 1, hintsOf(kata).length);
    await this.progress.update(kata, { hints });
    return hints;
  }

  chooseMany(names: readonly string[]): Kata[] {
    return [...new Set(names.map((name) => findKata(this.katas, name)))];
  }
}
