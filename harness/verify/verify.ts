import { SetupError } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import { type Outcome, notRun } from '../runner/outcome.ts';
import type { Testbed } from './testbed.ts';
import { type Trial, failuresIn, objectToKata, trialsOf } from './trials.ts';

export interface Proof {
  kata: Kata;
  /** What came of each version that was run, by its name. */
  outcomes: ReadonlyMap<string, Outcome>;
  /** Empty if the kata is sound. */
  objections: string[];
  /** Why nothing could be proved on this server, if that is so. */
  unavailable?: string;
}

/** Runs a kata's starter, solution and variants, and says what is wrong with it. */
export async function prove(testbed: Testbed, kata: Kata, seed?: number): Promise<Proof> {
  const outcomes = new Map<string, Outcome>();
  let trials: Trial[];
  try {
    trials = trialsOf(kata);
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    return { kata, outcomes, objections: [error.message] };
  }
  const results = await testbed.run(kata, trials, seed);
  const unavailable = results.flatMap(failuresIn).find(({ kind }) => kind === 'unavailable');
  if (unavailable) return { kata, outcomes, objections: [], unavailable: unavailable.sentence };

  for (const [at, { name }] of trials.entries()) outcomes.set(name, results[at] ?? notRun);
  const objectionTo = ({ name, object }: Trial): string | undefined =>
    object(outcomes.get(name) ?? notRun);

  // A wrong fix that got past its own test meets the rest, so that the objection can name one.
  const astray = trials.filter((trial) => trial.hurry && objectionTo(trial));
  if (astray.length > 0) {
    const again = await testbed.run(
      kata,
      astray.map((trial) => ({ ...trial, hurry: undefined })),
      seed,
    );
    for (const [at, { name }] of astray.entries()) outcomes.set(name, again[at] ?? notRun);
  }

  const objections = trials.flatMap((trial) => {
    const objection = objectionTo(trial);
    return objection ? [`${trial.name}: ${objection}`] : [];
  });
  return { kata, outcomes, objections: [...objections, ...objectToKata(kata, outcomes)] };
}
