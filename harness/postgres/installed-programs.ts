import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { SetupError } from '../basics/setup-error.ts';

/** A folder of PostgreSQL's programs. */
export interface Installation {
  bin: string;
  major: number;
}

/** Asks the server in a folder for its major version. It rejects if that cannot be run. */
export type AskMajor = (bin: string) => Promise<number>;

const oldestMajor = 15;
/** Only a version that the katas were verified on is used unasked. */
const verifiedMajors = [18, 17, 16, 15];

/** The first usable PostgreSQL on the PATH, or else the newest of Debian's, which stay off it. */
export async function findInstalled(askMajor: AskMajor): Promise<Installation | undefined> {
  const onPath = (process.env.PATH ?? '').split(delimiter).filter(isAbsolute);
  const ofDebian = verifiedMajors.map((major) => `/usr/lib/postgresql/${major}/bin`);
  for (const bin of [...onPath, ...ofDebian].filter(holdsServer)) {
    const major = await askMajor(bin).catch(() => Number.NaN);
    if (verifiedMajors.includes(major)) return { bin, major };
  }
  return undefined;
}

/** The PostgreSQL in the folder that the user named. */
export async function checkNamed(bin: string, askMajor: AskMajor): Promise<Installation> {
  const refusal = (problem: string): SetupError =>
    new SetupError(
      `KATA_POSTGRES_PROGRAMS names ${bin}, ${problem}.`,
      `Name the bin folder of PostgreSQL ${oldestMajor} or later, set it to "npm", or unset it.`,
    );
  if (!holdsServer(bin)) throw refusal('which does not hold initdb, pg_ctl and postgres');
  const major = await askMajor(bin).catch((error: unknown) => {
    if (error instanceof SetupError) throw error;
    return Number.NaN;
  });
  if (Number.isNaN(major)) {
    const who = process.getuid?.() === 0 ? ' for "nobody", who stands in for root' : '';
    throw refusal(`where "postgres --version" does not work${who}`);
  }
  if (major < oldestMajor) throw refusal(`which holds PostgreSQL ${major}`);
  return { bin, major };
}

/** Some client packages have initdb and pg_ctl, but no server. */
function holdsServer(bin: string): boolean {
  const ending = process.platform === 'win32' ? '.exe' : '';
  return ['initdb', 'pg_ctl', 'postgres'].every((name) => existsSync(join(bin, name + ending)));
}
