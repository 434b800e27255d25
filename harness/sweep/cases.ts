/** A case is plain data, so that it can be ordered, named, and run again alone. */
import { type FaultKind, faultKinds } from './scenario.ts';

const otherMoves = ['hold', 'reply', 'both', 'full-pool', 'early'] as const;

/** One thing that the sweep does to a run, at one of its steps. */
export interface Move {
  what: FaultKind | (typeof otherMoves)[number];
  at: number;
  /** The step is the second caller's. */
  isOthers?: boolean;
}

export interface Case {
  /** Which value each choice of the set-up takes. Those past the end take their first. */
  choices: readonly number[];
  moves: readonly Move[];
}

export function isFault(what: Move['what']): what is FaultKind {
  return faultKinds.some((kind) => kind === what);
}

/** Such as `0-1.hold3.other-error2`. */
export function idOf({ choices, moves }: Case): string {
  const words = moves.map(({ what, at, isOthers }) => `${isOthers ? 'other-' : ''}${what}${at}`);
  return [choices.join('-') || '0', ...words].join('.');
}

export function caseNamed(id: string): Case | undefined {
  const [choices = '', ...words] = id.split('.');
  const moves = words.flatMap((word) => {
    const [, other, name, at] = /^(other-)?([a-z-]+)(\d+)$/.exec(word) ?? [];
    const what = [...faultKinds, ...otherMoves].find((it) => it === name);
    return what ? { what, at: Number(at), isOthers: other !== undefined } : [];
  });
  const isValid = /^\d+(-\d+)*$/.test(choices) && moves.length === words.length;
  return isValid ? { choices: choices.split('-').map(Number), moves } : undefined;
}

/** An id names a choice or a step that the scenario, or the code as it is now, does not have. */
export class NoSuchCase extends Error {
  override readonly name = 'NoSuchCase';
}

interface Choice {
  index: number;
  count: number;
  /** Which call is made. No call is plainer than another. */
  isRole: boolean;
}

/** Makes a set-up's choices as a case says, and notes what else could have been chosen. */
export class Chooser {
  /** What was chosen, in words. */
  readonly clauses: string[] = [];
  readonly #given: readonly number[];
  readonly #made: Choice[] = [];

  constructor(given: readonly number[]) {
    this.#given = given;
  }

  /** How many choices are out of the ordinary. */
  get departures(): number {
    return this.#made.filter(({ index, isRole }) => index > 0 && !isRole).length;
  }

  /** The choices that differ from these in one later place. Together they reach each set once. */
  get neighbours(): number[][] {
    const indexes = this.#made.map(({ index }) => index);
    return this.#made.flatMap(({ count }, place) =>
      place < this.#given.length
        ? []
        : Array.from({ length: count - 1 }, (_, nth) => [...indexes.slice(0, place), nth + 1]),
    );
  }

  oneOf<T>(values: Readonly<Record<string, T>>): T {
    const [clause, value] = this.#choose(values, false);
    if (clause) this.clauses.push(clause);
    return value;
  }

  role<T>(actors: Readonly<Record<string, T>>): [string, T] {
    return this.#choose(actors, true);
  }

  #choose<T>(values: Readonly<Record<string, T>>, isRole: boolean): [string, T] {
    const entries = Object.entries(values);
    const index = this.#given[this.#made.length] ?? 0;
    const entry = entries[index];
    if (!entry) {
      if (entries.length > 0) throw new NoSuchCase();
      throw new Error('A scenario has nothing to choose from. Give oneOf and actors an entry.');
    }
    this.#made.push({ index, count: entries.length, isRole });
    return entry;
  }
}
