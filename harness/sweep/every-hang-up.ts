import type pg from 'pg';
import {
  type Condition,
  begin,
  decisiveIn,
  failures,
  faultsAt,
  holdsIn,
  thenFailing,
} from './condition.ts';
import type { OverlapOptions } from './every-overlap.ts';
import type { Run } from './run.ts';
import { placesIn } from './steps.ts';

export interface HangUpOptions extends OverlapOptions {
  /** Also leave before the call is made, and while it waits for a connection. */
  early?: boolean;
}

/** The caller leaves while each step is held. */
export function everyHangUp({ faults = failures, early = false }: HangUpOptions = {}): Condition {
  return {
    cast: { actors: 1, others: 0 },
    async play(run, [part], moves) {
      const [move] = moves;
      const { name } = part.caller;
      const hangUp = (): void => {
        run.story.push(`${name} hangs up`);
        run.wire.note(`${name} hangs up`);
        part.hangUp.abort();
      };

      if (move?.what === 'early') hangUp();
      const borrowed =
        move?.what === 'full-pool'
          ? await borrowAll(run, await part.caller.orm.em.getConnection().getNativeClient())
          : [];
      const { call, steps } = begin(run, part, moves, move?.what === 'early' ? 'then ' : '');
      await run.advance();
      if (run.isHolding || borrowed.length > 0) hangUp();
      call.hasHungUp = part.hangUp.signal.aborted;
      await run.advance();
      for (const client of borrowed) client.release();
      await run.release({ isSameTurn: true });
      await run.finish();

      if (moves.length > 1) return [];
      if (move) {
        const later = faultsAt(decisiveIn(placesIn(steps, move.at)), faults);
        return [...thenFailing(move, steps, faults), ...later.map((fault) => [move, fault])];
      }
      const beforehand = early
        ? (['early', 'full-pool'] as const).map((what) => ({ what, at: 0 }))
        : [];
      return [...beforehand, ...holdsIn(steps)].map((it) => [it]);
    },
  };
}

function borrowAll(run: Run, pool: pg.Pool): Promise<pg.PoolClient[]> {
  const clause = 'other requests hold every connection in the pool';
  run.story.push(clause);
  run.wire.note(clause);
  return Promise.all(Array.from({ length: pool.options.max }, () => pool.connect()));
}
