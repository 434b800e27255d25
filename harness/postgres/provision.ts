import { SetupError } from '../basics/setup-error.ts';
import type { Address } from './address.ts';
import type { Choice } from './choice.ts';
import { startEmbedded, stopEmbedded } from './embedded.ts';
import { type Run, readTrace, removeFolder } from './run.ts';

/** A running server, as plain data that can be sent to another process. */
export interface Server {
  kind: 'container' | 'embedded' | 'url';
  address: Address;
  run: Run;
}

export interface Progress {
  report: (line: string) => void;
  /** Rejects when nobody waits for the server any more. */
  abandoned: Promise<never>;
}

// Testcontainers and pg are slow to import, so each kind of server loads only what it needs.
export async function provision(run: Run, choice: Choice, progress: Progress): Promise<Server> {
  if (choice.kind === 'url') {
    const { joinExisting } = await import('./existing.ts');
    return { kind: 'url', address: await joinExisting(run, choice.address, progress.report), run };
  }
  if (choice.kind !== 'embedded') {
    try {
      const { findEngine, obtainImage } = await import('./container-engine.ts');
      const engine = await Promise.race([findEngine(progress.report), progress.abandoned]);
      await Promise.race([obtainImage(engine, choice.image, progress.report), progress.abandoned]);
      const { startContainer } = await import('./container.ts');
      return { kind: 'container', address: await startContainer(run, choice.image), run };
    } catch (error) {
      if (choice.kind === 'container' || !(error instanceof SetupError)) throw error;
      progress.report(`${error.problem} Using the embedded PostgreSQL.`);
    }
  }
  return { kind: 'embedded', address: await startEmbedded(run, choice.programs), run };
}

/** Removes all that a run made, be it this run or one that was killed. */
export async function dismantle(run: Run, choice: Choice): Promise<void> {
  await stopEmbedded(run, choice.kind === 'url' ? undefined : choice.programs);
  const trace = await readTrace(run);
  if (trace?.kind === 'container') {
    const { removeContainers } = await import('./container.ts');
    await removeContainers(run);
  }
  if (trace?.kind === 'url') {
    const { dropDatabases, loginOf } = await import('./existing.ts');
    // No password is stored, so the trace waits for a run that is given the same login.
    if (choice.kind !== 'url' || loginOf(choice.address) !== trace.login) return;
    await dropDatabases(run, choice.address);
  }
  await removeFolder(run);
}
