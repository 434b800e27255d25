import { type Move, isFault } from './cases.ts';
import { type Condition, begin, faultsAt } from './condition.ts';
import type { FaultKind, Step } from './scenario.ts';
import { type Place, placesIn, shapeOf, takesEffect } from './steps.ts';

export interface FaultOptions {
  faults?: readonly FaultKind[];
  /** How many faults one call may meet. The default is one. */
  upTo?: number;
}

export function everyFault({
  faults = ['error', 'deadlock', 'cut', 'lost-reply', 'reset', 'outside'],
  upTo = 1,
}: FaultOptions = {}): Condition {
  return {
    cast: { actors: 1, others: 0 },
    async play(run, [part], moves, isOrdinary) {
      const { steps } = begin(run, part, moves);
      await run.finish();
      if (moves.length >= upTo || run.facts.faults.length < moves.length) return [];
      const next =
        moves.length > 0
          ? laterFaults(steps, moves, faults)
          : (isOrdinary ? faultsAt : distinctFaultsAt)(placesIn(steps), faults);
      return next.map((move) => [...moves, move]);
    },
  };
}

/** Leaves out each fault that does to Postgres just what another one does, in other words. */
function distinctFaultsAt(places: readonly Place[], faults: readonly FaultKind[]): Move[] {
  return places.flatMap((place) => {
    const twins: Partial<Record<FaultKind, FaultKind>> = {
      serialization: 'deadlock',
      reset: 'lost-reply',
      ...(!takesEffect(place.step) && { 'lost-reply': 'cut' }),
    };
    return faultsAt(
      [place],
      faults.filter((kind) => !faults.some((it) => it === twins[kind])),
    );
  });
}

/**
 * All pairs would be thousands of cases. After a fault at a step that takes effect, as a commit
 * does, a second is tried at every later step. After any other, it is tried where the first struck
 * and at the last step. A third strikes where the second did.
 */
function laterFaults(
  steps: readonly Step[],
  moves: readonly Move[],
  faults: readonly FaultKind[],
): Move[] {
  const last = moves.at(-1);
  const struck = last && steps[last.at - 1];
  if (!last || !struck || !isFault(last.what)) return [];
  const later = placesIn(steps, last.at);
  const again = later.filter(({ step }) => shapeOf(step) === shapeOf(struck)).slice(0, 1);
  const isDistinct = distinctFaultsAt([{ at: last.at, step: struck }], faults).some(
    ({ what }) => what === last.what,
  );
  if (moves.length > 1 || !isDistinct) return faultsAt(again, [last.what]);
  if (takesEffect(struck) || struck.isOutside) return distinctFaultsAt(later, faults);
  const final = later.slice(-1);
  const before = again.filter((place) => !final.includes(place));
  return [...faultsAt(before, [last.what]), ...distinctFaultsAt(final, faults)];
}
