import { Complaint } from '../wire/complaint.ts';
import { Spares } from '../wire/spares.ts';
import type { Step } from '../wire/steps.ts';
import { type Case, NoSuchCase, idOf } from './cases.ts';
import type { Condition } from './condition.ts';
import { type Rig, playCase } from './one-case.ts';
import type { Scenario } from './scenario.ts';

export interface SweepOptions {
  /** Empties the tables and closes the ORMs, and leaves the sessions with these pids alone. */
  reset(spared: number[]): Promise<void>;
  /** Told of each case before it runs. */
  onCase?(id: string): void;
  /** Run just this case. */
  only?: Case;
}

export interface SweepFailure {
  error: Error;
  id: string;
  words: string;
  steps: Step[];
}

/** Tries a scenario under a condition, simplest case first, and stops at the first that fails. */
export async function sweep<Extras>(
  rig: Rig<Extras>,
  scenario: Scenario<Extras>,
  condition: Condition,
  options: SweepOptions,
): Promise<SweepFailure | undefined> {
  const spares = new Spares();
  /** The cases to come, by how many moves and unusual choices each has. */
  const queues: Case[][] = [[options.only ?? { choices: [], moves: [] }]];
  const add = (weight: number, it: Case): number => (queues[weight] ??= []).push(it);
  const take = (): Case | undefined => queues.find((queue) => queue?.length > 0)?.shift();
  let hasTried = false;

  try {
    for (let it = take(); it; it = take()) {
      options.onCase?.(idOf(it));
      await rig.wire.reopen(spares);
      await options.reset(await spares.pids());
      const { chooser, next, failure, wasDisturbed } = await playCase(rig, scenario, condition, it);
      if (options.only && it.moves.length > 0 && !wasDisturbed) throw new NoSuchCase();
      if (failure) return { ...failure, id: idOf(it) };
      if (options.only) return undefined;
      hasTried ||= wasDisturbed;

      const { departures, neighbours } = chooser;
      if (it.moves.length === 0)
        for (const choices of neighbours) add(departures + 1, { choices, moves: [] });
      // Each move is tried with every set of choices, and several moves with one unusual choice.
      for (const moves of next) {
        if (moves.length === 1 || departures <= 1)
          add(departures + moves.length, { choices: it.choices, moves });
      }
    }
  } finally {
    await spares.close();
  }
  if (hasTried) return undefined;
  throw new Complaint(
    'The sweep had nothing to try: the calls took no step that it could hold or break.',
  );
}
