import { Complaint } from '../wire/complaint.ts';
import type { Step } from '../wire/steps.ts';
import type { Wire } from '../wire/wire.ts';
import { type Case, Chooser, type Move } from './cases.ts';
import { Cast, type Orms } from './cast.ts';
import type { Condition } from './condition.ts';
import { Conductor } from './conductor.ts';
import { Leftovers } from './leftovers.ts';
import { beginRequests, endRequests } from './requests.ts';
import { Run } from './run.ts';
import type { Scenario } from './scenario.ts';
import { Timers } from './timers.ts';
import { sentence } from './words.ts';

/** What a sweep runs in. */
export interface Rig<Extras> {
  wire: Wire;
  orms: Orms;
  /** Passed on to the scenario. */
  extras: Extras;
  /** Called at every step. It throws if the test has ended. */
  onStep(): void;
  /** Called when a case fails, before the calls that are still under way go on. */
  onFailure?(): void;
}

export interface Played {
  chooser: Chooser;
  wasDisturbed: boolean;
  /** The moves of the cases that follow from this one. */
  next: Move[][];
  failure?: { error: Error; words: string; steps: Step[] };
}

/** Sets a case up on a clean rig, plays it, and judges it. */
export async function playCase<Extras>(
  rig: Rig<Extras>,
  scenario: Scenario<Extras>,
  condition: Condition,
  { choices, moves }: Case,
): Promise<Played> {
  const { wire } = rig;
  using timers = new Timers();
  using leftovers = new Leftovers(wire);
  const chooser = new Chooser(choices);
  const conductor = new Conductor(wire);
  const cast = new Cast(condition.cast, chooser, rig.orms);
  const cleanUps: (() => unknown)[] = [];
  let run: Run | undefined;

  try {
    const script = await scenario({
      ...rig.extras,
      callers: cast.people,
      oneOf: (values) => chooser.oneOf(values),
      instances: (options) => cast.instances(options),
      outside: (name, { canFail = true } = {}) => conductor.outside(name, canFail),
      defer: (cleanUp) => void cleanUps.push(cleanUp),
    });
    const parts = cast.parts(script);
    run = new Run(wire, conductor, timers, script, () => {
      rig.onStep();
      leftovers.assertHandled();
    });
    const { facts } = run;
    await beginRequests(run, parts, script, chooser);
    await script.beforeCalls?.();

    conductor.start();
    const next = await condition.play(run, parts, moves, chooser.departures === 0);
    conductor.stop();

    await endRequests(run, parts, script);
    await run.await(
      () => script.check(facts),
      'A call that the test makes to see the result never ends',
    );
    await leftovers.assertNone();
    if (script.afterwards) {
      wire.note('afterwards');
      await run.await(() => script.afterwards?.(facts), 'A later call never gets an answer');
      await leftovers.assertNone();
    }
    return { chooser, wasDisturbed: run.wasDisturbed, next };
  } catch (cause) {
    rig.onFailure?.();
    const error = cause instanceof Error ? cause : new Complaint(String(cause));
    const words = [...chooser.clauses, ...(run?.story ?? ['it fails while it is set up'])]
      .map(sentence)
      .join(' ');
    return {
      chooser,
      wasDisturbed: run?.wasDisturbed ?? true,
      next: [],
      failure: { error, words, steps: wire.steps() },
    };
  } finally {
    conductor.stop();
    // Code that was still retrying gets to its end now, or it would go on through later tests.
    await conductor.advance(timers.allow(3000, 30));
    for (const cleanUp of cleanUps.toReversed()) await wire.finishedOrBlocked(Promise.try(cleanUp));
  }
}
