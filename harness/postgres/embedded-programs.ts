import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { type Installation, checkNamed, findInstalled } from './installed-programs.ts';
import { findPackaged } from './packaged-programs.ts';
import { runProgram } from './run-program.ts';

export interface Account {
  uid: number;
  gid: number;
}

export interface Programs extends Installation {
  run: (program: 'initdb' | 'pg_ctl', args: string[]) => Promise<unknown>;
}

/** Postgres refuses to run as root, so root runs it as `nobody`. Other users need no stand-in. */
export async function standInAccount(): Promise<Account | undefined> {
  if (process.getuid?.() !== 0) return undefined;
  const accounts = await readFile('/etc/passwd', 'utf8').catch(() => '');
  const [, uid = 65534, gid = 65534] = /^nobody:[^:]*:(\d+):(\d+):/m.exec(accounts) ?? [];
  return { uid: Number(uid), gid: Number(gid) };
}

/**
 * Finds the programs of the embedded server, to be run in `folder`. `wanted` is a folder or "npm".
 * Without it, the machine's own PostgreSQL comes first, as the one from npm is a third party's build.
 */
export async function findPrograms(folder: string, wanted?: string): Promise<Programs> {
  const env = { ...process.env, LC_ALL: 'C' };
  const options = { ...(await standInAccount()), env, cwd: folder, windowsHide: true };
  const execute = (bin: string, program: string, args: string[]): Promise<string> =>
    runProgram(join(bin, program), args, options);
  const askMajor = async (bin: string): Promise<number> => {
    const stdout = await execute(bin, 'postgres', ['--version']);
    return Number(/\(PostgreSQL\) (\d+)/.exec(stdout)?.[1]);
  };

  let found: Installation | undefined;
  if (!wanted) found = await findInstalled(askMajor);
  else if (wanted.toLowerCase() !== 'npm') found = await checkNamed(resolve(wanted), askMajor);
  const { bin, major } = found ?? (await findPackaged(folder, askMajor));
  return { bin, major, run: (program, args) => execute(bin, program, args) };
}
