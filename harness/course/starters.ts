/**
 * The originals of the folders under `katas/`. Each has a generated copy beside its solution, so
 * that `reset` and `verify` work whatever the learner has edited, deleted or committed.
 */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { SetupError } from '../basics/setup-error.ts';
import {
  type Files,
  listFiles,
  listFolders,
  readFiles,
  readText,
  readTextIfAny,
  writeText,
} from './files.ts';

/** The entities that all katas share are kept in the same way as a kata. */
export const shopPath = 'shop';
/** The learner's own test, from `--write-test`. It is no part of a kata. */
export const ownTestFile = 'mine.test.ts';
const starterFile = 'starter.json';

const starterSchema = z.object({ version: z.literal(1), files: z.record(z.string(), z.string()) });

/** The `<track>/<slug>` of each kata folder in `katas` or `solutions`. */
export function kataPaths(root: string, tree: 'katas' | 'solutions'): string[] {
  return listFolders(join(root, tree))
    .filter((track) => /^\d\d-/.test(track))
    .flatMap((track) => listFolders(join(root, tree, track)).map((slug) => `${track}/${slug}`));
}

export function hasStarter(root: string, path: string): boolean {
  return existsSync(join(root, 'solutions', path, starterFile));
}

export function readStarter(root: string, path: string): Files {
  try {
    const text = readText(join(root, 'solutions', path, starterFile));
    return starterSchema.parse(JSON.parse(text)).files;
  } catch {
    throw new SetupError(
      `solutions/${path}/${starterFile} is missing or damaged.`,
      'Restore it from git or from a fresh copy of the course. It is generated, and not for editing.',
    );
  }
}

/** The folder in `katas/`, as it is now. */
export function presentFiles(root: string, path: string): Files {
  const folder = join(root, 'katas', path);
  return readFiles(
    folder,
    listFiles(folder).filter((file) => file !== ownTestFile),
  );
}

/** Takes the folder in `katas/`, as it is now, to be the original. */
export function recordStarter(root: string, path: string): void {
  const files = presentFiles(root, path);
  const text = `${JSON.stringify({ version: 1, files }, null, 2)}\n`;
  writeText(join(root, 'solutions', path, starterFile), text);
}

/** The original's files that have been changed or deleted in `katas/`. */
export function editedFiles(root: string, path: string, starter: Files): string[] {
  return Object.keys(starter).filter(
    (file) => readTextIfAny(join(root, 'katas', path, file)) !== starter[file],
  );
}

/** Every file in `katas/` that is not as its original has it, additions included. */
export function departures(root: string): string[] {
  const paths = new Set([shopPath, ...kataPaths(root, 'katas'), ...kataPaths(root, 'solutions')]);
  return [...paths].sort().flatMap((path) => {
    const starter = hasStarter(root, path) ? readStarter(root, path) : {};
    const now = presentFiles(root, path);
    return Object.keys({ ...starter, ...now })
      .filter((file) => starter[file] !== now[file])
      .map((file) => `katas/${path}/${file}`);
  });
}
