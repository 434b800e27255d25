import { join } from 'node:path';
import type { Kata } from '../course/catalogue.ts';
import type { Files } from '../course/files.ts';
import { readStarter, shopPath } from '../course/starters.ts';
import type { Server } from '../postgres/server.ts';
import { type Outcome, notRun } from '../runner/outcome.ts';
import type { Runner } from '../runner/runner.ts';
import { ownTestPathOf } from './own-test.ts';

/** Runs the learner's test on the original code with `changes`. Their own fix is not read or written. */
export async function runOwnTest(
  runner: Runner,
  server: Server,
  kata: Kata,
  changes: Files,
): Promise<Outcome> {
  const placed = (path: string, files: Files): [string, string][] =>
    Object.entries(files).map(([file, text]) => [join(kata.root, 'katas', path, file), text]);
  const standIns = Object.fromEntries([
    ...placed(shopPath, readStarter(kata.root, shopPath)),
    ...placed(kata.path, { ...kata.starter, ...changes }),
  ]);
  const [outcome = notRun] = await runner.run(server, [ownTestPathOf(kata)], { standIns });
  return outcome;
}
