import type { Kata } from '../course/catalogue.ts';
import type { Server } from '../postgres/server.ts';
import { Testbed } from './testbed.ts';
import { type Proof, prove } from './verify.ts';

export interface Job {
  kata: Kata;
  seed?: number;
}

/**
 * Proves several katas at once, and reports them in order. A lane has a worker for every core. So two
 * keep the machine busy while one waits for its slowest version, and three overload it.
 */
export async function proveInLanes<Each extends Job>(
  server: Server,
  jobs: readonly Each[],
  lanes: number,
  onProof: (proof: Proof, job: Each) => void,
): Promise<void> {
  await using stack = new AsyncDisposableStack();
  const testbeds: Testbed[] = [];
  while (testbeds.length < Math.min(lanes, jobs.length)) {
    testbeds.push(stack.use(await Testbed.open(server)));
  }

  const queue = jobs.entries();
  const done = new Map<number, [Proof, Each]>();
  let reported = 0;
  await Promise.all(
    testbeds.map(async (testbed) => {
      for (const [at, job] of queue) {
        done.set(at, [await prove(testbed, job.kata, job.seed), job]);
        for (let next; (next = done.get(reported)); done.delete(reported++)) onProof(...next);
      }
    }),
  );
}
