/** A call is the middle of a request, which may use its context before the call and after it. */
import { messageOf } from '../basics/setup-error.ts';
import type { Chooser } from './cases.ts';
import type { Part, Run } from './run.ts';
import type { Script } from './scenario.ts';

export async function beginRequests(
  run: Run,
  parts: readonly Part[],
  { loads, changes }: Script,
  chooser: Chooser,
): Promise<void> {
  // A crowd's cases are long, and what a used context does to a call shows with two callers.
  if ((!loads && !changes) || parts.length > 2) return;
  const who = parts.length === 1 ? 'the request' : 'each request';
  const uses: Record<string, Script['loads'][]> = { '': [] };
  if (loads) uses[`${who} has already loaded what it needs`] = [loads];
  if (changes) uses[`${who} has a change of its own to save`] = [loads, changes];
  const use = chooser.oneOf(uses);
  if (use.length > 0) run.wire.note(chooser.clauses.at(-1) ?? '');
  run.facts.hasOwnWork = changes !== undefined && use.includes(changes);
  for (const { caller } of parts) for (const step of use) await step?.(caller);
}

/** A flush that fails is only noted: `check` sees what it did not save. */
export async function endRequests(
  run: Run,
  parts: readonly Part[],
  { loads, changes }: Script,
): Promise<void> {
  if (!loads && !changes) return;
  const { wire } = run;
  wire.note(`${parts.length === 1 ? 'the' : 'each'} request ends, and flushes its context`);
  await run.await(async () => {
    for (const { caller } of parts) {
      await caller.em
        .flush()
        .catch((error: unknown) => wire.note(`the flush fails: ${messageOf(error)}`));
    }
  }, 'The request’s last flush never ends');
}
