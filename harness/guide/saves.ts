import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Kata } from '../course/catalogue.ts';
import { listFiles } from '../course/files.ts';
import { portable } from '../course/paths.ts';
import { shopPath } from '../course/starters.ts';
import { moduleIdOf } from '../runner/module-id.ts';

/** The contents of the code that a kata's tests can load, by full path with forward slashes. */
export type Sources = ReadonlyMap<string, string>;

export const isCode = (path: string): boolean => /\.([cm]?[jt]s|json)$/.test(path);

/** Whether a path is the course's own or a library's, and so no place for a learner's helper. */
export function isUnwatched(root: string, path: string): boolean {
  const inside = portable(root, path);
  return /^(harness|docs|solutions|\.[^./][^/]*)(\/|$)|(^|\/)node_modules(\/|$)/.test(inside);
}

function foldersOf(kata: Kata): string[] {
  return [kata.path, shopPath].map((path) => moduleIdOf(join(kata.root, 'katas', path)));
}

/** `imports` are the files that runs have loaded, wherever they are. */
export function concerns(kata: Kata, imports: readonly string[], file: string): boolean {
  const path = moduleIdOf(file);
  const isInside = foldersOf(kata).some((folder) => path.startsWith(`${folder}/`));
  return imports.includes(path) || (isInside && isCode(path));
}

export function readSources(kata: Kata, imports: readonly string[]): Sources {
  const listed = foldersOf(kata).flatMap((folder) =>
    unlessGone(() => listFiles(folder).map((file) => `${folder}/${file}`)),
  );
  return new Map(
    [...listed.filter(isCode), ...imports].flatMap((file) =>
      unlessGone(() => [[file, readFileSync(file, 'latin1')] as const]),
    ),
  );
}

/** Adds the imports that a run has brought to light, but for any that was saved while it ran. */
export function withImports(sources: Sources, imports: readonly string[], began: number): Sources {
  const found = imports.flatMap((file) =>
    unlessGone(() =>
      statSync(file).mtimeMs < began ? [[file, readFileSync(file, 'latin1')] as const] : [],
    ),
  );
  return new Map([...found, ...sources]);
}

export function changedBetween(before: Sources, after: Sources): string[] {
  const paths = new Set([...before.keys(), ...after.keys()]);
  return [...paths].filter((path) => before.get(path) !== after.get(path));
}

/** An editor may be replacing a file this very moment. The next reading will differ from this. */
function unlessGone<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch {
    return [];
  }
}
