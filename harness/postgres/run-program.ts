import { type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename } from 'node:path';
import { SetupError } from '../basics/setup-error.ts';

/** Windows' status for a program that lacks a DLL. It prints nothing. */
const dllNotFound = 0xc0_00_01_35;
const lastOutputMs = 1000;

/** Runs one of PostgreSQL's programs, and returns what it printed. */
export async function runProgram(
  path: string,
  args: string[],
  options: SpawnOptions,
): Promise<string> {
  const child = spawn(path, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => (printed[name] += text));
  }
  // On Windows the server inherits pg_ctl's pipes, and keeps them open for as long as it runs.
  if (basename(path) === 'pg_ctl') {
    const letGo = (): void => [child.stdout, child.stderr].forEach((pipe) => pipe.destroy());
    child.once('exit', (status) => setTimeout(letGo, status === 0 ? 0 : lastOutputMs).unref());
  }
  const [status, signal] = (await once(child, 'close')) as [number | null, string | null];
  if (status === 0) return printed.stdout;
  throw failureOf(path, status ?? String(signal), printed.stderr);
}

export function failureOf(path: string, ending: number | string, stderr: string): Error {
  if (ending !== dllNotFound) return new Error(stderr.trim() || `${path} ended with ${ending}.`);
  return new SetupError(
    `${path} cannot start, as a DLL is missing. PostgreSQL needs the Visual C++ runtime.`,
    'Install it from https://aka.ms/vs/17/release/vc_redist.x64.exe, or set KATA_POSTGRES to "container" or a postgres:// URL.',
  );
}
