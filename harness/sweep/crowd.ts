import { type Move, isFault } from './cases.ts';
import { type Condition, begin, faultsAt } from './condition.ts';
import type { Order } from './conductor.ts';
import type { Part, Run } from './run.ts';
import type { FaultKind, Step } from './scenario.ts';
import { placesIn, shapeOf } from './steps.ts';
import { mishapAt, placeOf } from './words.ts';

export interface CrowdOptions {
  /** The default is two more than a pool's ten connections. */
  size?: number;
  /** What may strike the whole crowd, one caller after another. By default nothing does. */
  faults?: readonly FaultKind[];
}

/** Many callers are slow, or fail, at the same step. Then one more makes a call. */
export function crowd({ size = 12, faults = [] }: CrowdOptions = {}): Condition {
  return {
    cast: { actors: size, others: 1 },
    async play(run, [first, ...rest], [move]) {
      if (move) {
        await throng(run, [first, ...rest.slice(0, -1)], move);
        const { call } = begin(
          run,
          rest.at(-1) ?? first,
          [],
          run.isHolding ? 'meanwhile ' : 'then ',
        );
        await run.advance();
        // Statements that are held keep their connections, whatever the code is like.
        const isPoolTaken = !run.facts.held[0]?.isOutside && run.wire.tap.pools.hasQueue;
        run.facts.hasWaited = run.isHolding && !call.isAnswered && !isPoolTaken;
        await run.release();
        await run.finish();
        return [];
      }
      const { steps } = begin(run, first, []);
      await run.finish();
      run.story.push(`then ${rest.length} more callers come at once`);
      for (const part of rest) run.start(part);
      await run.finish();

      const places = placesIn(steps);
      const holds = places.map(({ at }): Move => ({ what: 'hold', at }));
      return [...holds, ...faultsAt(places, faults)].map((it) => [it]);
    },
  };
}

/** Later callers may take other steps than the first, so theirs is found by its shape. */
async function throng(
  run: Run,
  parts: readonly [Part, ...Part[]],
  { what, at }: Move,
): Promise<void> {
  const order: Order = isFault(what) ? { fault: what } : { hold: 'before' };
  let target: { shape: string; nth: number } | undefined;
  run.story.push(`each of ${parts.length} callers ${parts[0].does}`);

  for (const part of parts) {
    const seen: string[] = [];
    const nthOf = (shape: string): number => seen.filter((it) => it === shape).length;
    run.start(part, (step: Step, position) => {
      const shape = shapeOf(step);
      seen.push(shape);
      if (!target && position === at) {
        target = { shape, nth: nthOf(shape) };
        const place = placeOf(step, at);
        run.story.push(
          isFault(what)
            ? `for each, ${mishapAt(what, place)}`
            : `each who gets as far as ${place} is held there`,
        );
      }
      return shape === target?.shape && nthOf(shape) === target.nth ? order : {};
    });
    await (order.fault ? run.finish() : run.advance());
  }
}
