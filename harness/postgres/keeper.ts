/**
 * The keeper: a process of its own that starts the run's server, and removes it when its parent
 * goes away. Vitest skips teardown on a signal, and nothing at all runs after `kill -9`, but the
 * channel to the parent closes however the parent ends.
 */
import { once } from 'node:events';
import { SetupError, messageOf } from '../basics/setup-error.ts';
import type { Choice } from './choice.ts';
import { type Server, dismantle, provision } from './provision.ts';
import { type Run, abandonedRuns, beginRun } from './run.ts';

export type KeeperMessage =
  | { type: 'progress'; line: string }
  | { type: 'ready'; server: Server }
  | { type: 'failed'; problem: string; remedy: string };

function tell(message: KeeperMessage): Promise<void> {
  return new Promise((resolve) => process.send?.(message, () => resolve()));
}

const [choice] = (await once(process, 'message')) as [Choice];
const dismissed = new Promise<void>((resolve) => {
  if (!process.connected) resolve();
  for (const event of ['message', 'disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(event, () => resolve());
  }
});
const abandoned = dismissed.then(() => Promise.reject(new Error('the run was stopped')));
abandoned.catch(() => {});

// What cannot be removed now keeps its folder, and a later run tries again.
const swept = abandonedRuns().then(
  (runs) => Promise.allSettled(runs.map((dead) => dismantle(dead, choice))),
  () => [],
);

let run: Run | undefined;
try {
  run = await beginRun();
  const report = (line: string): void => void tell({ type: 'progress', line });
  await tell({ type: 'ready', server: await provision(run, choice, { report, abandoned }) });
  await dismissed;
} catch (error) {
  const { problem, remedy } =
    error instanceof SetupError
      ? error
      : {
          problem: `PostgreSQL did not start (${messageOf(error)}).`,
          remedy: 'Try another server: set KATA_POSTGRES to "container", "embedded" or a URL.',
        };
  await tell({ type: 'failed', problem, remedy });
}

try {
  await swept;
  if (run) await dismantle(run, choice);
} catch (error) {
  const line = `Could not clean up after PostgreSQL (${messageOf(error)}). The next run will.`;
  await tell({ type: 'progress', line });
}
process.exit(0);
