import { watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setInterval } from 'node:timers/promises';

/** Whether a watch on `folder` hears of a file that is saved in it. */
export async function reportsChanges(folder: string): Promise<boolean> {
  const done = new AbortController();
  const signal = AbortSignal.any([done.signal, AbortSignal.timeout(3000)]);
  let wasHeard = false;
  try {
    watch(folder, { signal }, () => (wasHeard = true)).on('error', () => done.abort());
    // Again and again, as on macOS a watch starts late, and misses what came before.
    for await (const text of setInterval(20, 'saved', { signal })) {
      if (wasHeard) break;
      writeFileSync(join(folder, 'probe'), text);
    }
  } catch {
    // Time is up, or there can be no watch here.
  }
  done.abort();
  return wasHeard;
}
