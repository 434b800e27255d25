import type { Move } from './cases.ts';
import {
  type Condition,
  begin,
  decisiveIn,
  failures,
  faultsAt,
  holdsIn,
  thenFailing,
} from './condition.ts';
import type { FaultKind, Step } from './scenario.ts';
import { placesIn } from './steps.ts';

export interface OverlapOptions {
  /** What either call may meet as well. With none, both run undisturbed. */
  faults?: readonly FaultKind[];
}

/** One caller is held at each step, while another goes as far as it can. */
export function everyOverlap({ faults = failures }: OverlapOptions = {}): Condition {
  return {
    cast: { actors: 1, others: 1 },
    async play(run, [first, second = first], moves) {
      const held = begin(
        run,
        first,
        moves.filter((move) => !move.isOthers),
      );
      await run.advance();
      const isOverlap = run.isHolding;
      if (!isOverlap) await run.finish();

      const other = begin(
        run,
        second,
        moves.filter((move) => move.isOthers),
        isOverlap ? 'meanwhile ' : 'then ',
      );
      await run.advance();
      const areBothHeld = run.facts.held.length > 1;
      run.facts.hasWaited = isOverlap && !areBothHeld && !other.call.isAnswered;
      if (areBothHeld) run.story.push(`${first.caller.name} goes on first`);
      await run.release({ count: 1 });
      await run.advance();
      await run.release();
      await run.finish();

      const [hold] = moves;
      if (!hold) return holdsIn(held.steps).map((move) => [move]);
      if (moves.length > 1 || !isOverlap) return [];
      const theirs = run.facts.hasWaited ? [] : othersMoves(hold, other.steps, faults);
      return [
        ...thenFailing(hold, held.steps, faults),
        ...theirs.map((move) => [hold, { ...move, isOthers: true }]),
      ];
    },
  };
}

/**
 * The other caller fails at each outside call, and at its last statement, with the most undone.
 * It is also held there and at the same step as the first, so that the first ends while it is
 * still under way.
 */
function othersMoves(hold: Move, steps: readonly Step[], faults: readonly FaultKind[]): Move[] {
  const places = placesIn(steps);
  const level = Math.min(hold.at, steps.length);
  const holding = places.filter(({ at, step }) => at === level || step.isOutside);
  return [
    ...faultsAt(decisiveIn(places), faults),
    ...(hold.what === 'hold' ? holding : []).map(({ at }) => ({ what: 'both' as const, at })),
  ];
}
