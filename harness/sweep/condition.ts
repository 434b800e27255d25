import { type Move, isFault } from './cases.ts';
import type { Orders, Part, Run, Turn } from './run.ts';
import type { FaultKind, Step } from './scenario.ts';
import { type Place, canStrike, placesIn, takesEffect } from './steps.ts';
import { mishapAt, placeOf } from './words.ts';

/** One kind of thing that can happen to a kata's calls. */
export interface Condition {
  /** How many make an actor's call, and how many another's. */
  cast: { actors: number; others: number };
  /**
   * Plays the case that has these moves, and gives the moves of the cases that follow from it.
   * With no moves, it plays the calls undisturbed, which shows what steps there are.
   * `isOrdinary` says that every choice of the set-up took its first value.
   */
  play(
    run: Run,
    parts: readonly [Part, ...Part[]],
    moves: readonly Move[],
    isOrdinary: boolean,
  ): Promise<Move[][]>;
}

/** What a held step meets when it is let go, unless a kata says otherwise. */
export const failures: readonly FaultKind[] = ['error', 'outside'];

/** Carries out one caller's moves, and tells of each as it happens. */
export function ordersFor(run: Run, name: string, moves: readonly Move[]): Orders {
  return (step, at) => {
    const here = moves.filter((move) => move.at === at).map(({ what }) => what);
    const fault = here.filter(isFault).find((kind) => canStrike(kind, step));
    const place = placeOf(step, at);
    if (here.includes('reply')) {
      run.story.push(`the reply to ${name}’s ${place} is held`);
      return { hold: 'reply' };
    }
    if (here.includes('hold') || here.includes('both')) {
      const then = fault ? `. When it is let go, ${mishapAt(fault, 'that step')}` : '';
      run.story.push(`${name} is held before ${place}${then}`);
      return { hold: 'before', fault };
    }
    if (fault) run.story.push(mishapAt(fault, `${name}’s ${place}`));
    return { fault };
  };
}

/** Starts a call with its moves, and tells of it. */
export function begin(run: Run, part: Part, moves: readonly Move[], lead = ''): Required<Turn> {
  const { name } = part.caller;
  run.story.push(`${lead}${name} ${part.does}`);
  return run.start(part, ordersFor(run, name, moves));
}

export function faultsAt(places: readonly Place[], kinds: readonly FaultKind[]): Move[] {
  return places.flatMap(({ at, step }) =>
    kinds.filter((kind) => canStrike(kind, step)).map((what) => ({ what, at })),
  );
}

/**
 * A hold before each step, and at each reply that tells the code something that may go stale.
 * To others, a write in a transaction whose reply is held looks the same as the next step held.
 */
export function holdsIn(steps: readonly Step[]): Move[] {
  return placesIn(steps).flatMap(({ at, step }): Move[] => {
    const hasNews = takesEffect(step) || step.statement?.tag?.startsWith('SELECT') === true;
    return [{ what: 'hold', at }, ...(hasNews ? [{ what: 'reply' as const, at }] : [])];
  });
}

/** Each outside call, and the last statement that can fail, where a failure undoes the most. */
export function decisiveIn(places: readonly Place[]): Place[] {
  const last = places.findLast(({ step }) => !step.isOutside && step.canFail);
  return places.filter((place) => place === last || place.step.isOutside);
}

/** The cases in which the step that `hold` holds fails when it is let go. */
export function thenFailing(
  hold: Move,
  steps: readonly Step[],
  kinds: readonly FaultKind[],
): Move[][] {
  const step = steps[hold.at - 1];
  if (hold.what !== 'hold' || !step) return [];
  return faultsAt([{ at: hold.at, step }], kinds).map((fault) => [hold, fault]);
}
