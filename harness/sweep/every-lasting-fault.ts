import { Complaint } from '../wire/complaint.ts';
import { isFault } from './cases.ts';
import { type Condition, faultsAt, ordersFor } from './condition.ts';
import { mostStrikes } from './run.ts';
import type { FaultKind } from './scenario.ts';
import { placesIn, shapeOf, takesEffect } from './steps.ts';
import { mishapAt, placeOf } from './words.ts';

export interface LastingFaultOptions {
  faults?: readonly FaultKind[];
  /** The reply to the call's commit is lost first, and the lasting fault strikes what follows. */
  afterDoubt?: boolean;
}

/** The fault strikes a step, and then every step like it, so the code has to give up. */
export function everyLastingFault({
  faults = ['deadlock'],
  afterDoubt = false,
}: LastingFaultOptions = {}): Condition {
  return {
    cast: { actors: 1, others: 0 },
    async play(run, [part], moves) {
      const [doubt, lasting] = afterDoubt ? moves : [undefined, ...moves];
      const once = ordersFor(run, part.caller.name, doubt ? [doubt] : []);
      let shape: string | undefined;
      run.story.push(`${part.caller.name} ${part.does}`);
      const { steps, call } = run.start(part, (step, at) => {
        if (!lasting || !isFault(lasting.what) || at < lasting.at) return once(step, at);
        if (at === lasting.at) {
          shape = shapeOf(step);
          run.story.push(
            `${mishapAt(lasting.what, placeOf(step, at))}, every time that it is tried`,
          );
        }
        if (call.faults.length >= mostStrikes) {
          throw new Complaint(
            `The code should give up, but has failed ${mostStrikes} times at the same step.`,
          );
        }
        return shapeOf(step) === shape ? { fault: lasting.what } : {};
      });
      await run.finish();

      if (lasting) return [];
      if (afterDoubt && !doubt)
        return [[{ what: 'lost-reply', at: steps.findLastIndex(takesEffect) + 1 }]];
      return faultsAt(placesIn(steps, doubt?.at), faults).map((fault) => [...moves, fault]);
    },
  };
}
