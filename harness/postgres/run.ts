import { hash, randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { chmod, lstat, mkdir, readFile, readdir, rm, writeFile } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { SetupError, codeOf, messageOf } from '../basics/setup-error.ts';

/** One run of the katas. All that it puts on disk is in its folder. */
export interface Run {
  id: string;
  folder: string;
}

/** What a run made outside its folder. It is written down first, so that it can always be found. */
export type Trace = { kind: 'container' } | { kind: 'url'; login: string };

const machine = hash('sha256', hostname()).slice(0, 4);
const folderName = new RegExp(`^context-katas-${machine}-(\\d+)-([0-9a-f]{12})$`);

export async function beginRun(): Promise<Run> {
  const id = randomBytes(6).toString('hex');
  const folder = join(tmpdir(), `context-katas-${machine}-${process.pid}-${id}`);
  try {
    await mkdir(folder);
    // Others may pass through but not list: under root, the server runs as another user.
    await chmod(folder, 0o711);
  } catch (error) {
    throw new SetupError(
      `Could not make a temporary folder (${messageOf(error)}).`,
      'Set TMPDIR (TEMP on Windows) to a folder that you can write to.',
    );
  }
  return { id, folder };
}

export async function leaveTrace(run: Run, trace: Trace): Promise<void> {
  await writeFile(join(run.folder, 'trace.json'), JSON.stringify(trace), { mode: 0o600 });
}

export async function readTrace(run: Run): Promise<Trace | undefined> {
  const text = await readFile(join(run.folder, 'trace.json'), 'utf8').catch(() => '');
  return text ? (JSON.parse(text) as Trace) : undefined;
}

export async function removeFolder(run: Run): Promise<void> {
  await rm(run.folder, { recursive: true, force: true, maxRetries: 5 });
}

/** This user's runs on this machine whose keeper has died without cleaning up. */
export async function abandonedRuns(): Promise<Run[]> {
  const runs: Run[] = [];
  for (const name of await readdir(tmpdir())) {
    const [, pid, id] = folderName.exec(name) ?? [];
    if (!id || isAlive(Number(pid))) continue;
    const folder = join(tmpdir(), name);
    const stats = await lstat(folder).catch(() => undefined);
    if (stats?.isDirectory() && stats.uid === (process.getuid?.() ?? stats.uid)) {
      runs.push({ id, folder });
    }
  }
  return runs;
}

export function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // A dead process that nobody has reaped still takes signals, as is common in containers.
    const stat = `/proc/${pid}/stat`;
    return !existsSync(stat) || !/\) Z /.test(readFileSync(stat, 'utf8'));
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
