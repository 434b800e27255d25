import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Kata } from '../course/catalogue.ts';
import { listFiles } from '../course/files.ts';
import { portable } from '../course/paths.ts';
import { shopPath } from '../course/starters.ts';
import { moduleIdOf } from '../runner/module-id.ts';

/** Contents, by full path with forward slashes. */
type Sources = ReadonlyMap<string, string>;

const isCode = (path: string): boolean => /\.([cm]?[jt]s|json)$/.test(path);

/** Whether a path is the course's own or a library's, and so no place for a learner's helper. */
export function isUnwatched(root: string, path: string): boolean {
  const inside = portable(root, path);
  return /^(harness|docs|solutions|\.[^./][^/]*)(\/|$)|(^|\/)node_modules(\/|$)/.test(inside);
}

/** Knows which files a kata's verdict depends on, and what they held when it was last run. */
export class Saves {
  #sources: Sources = new Map();
  /** The learner's files that runs have loaded, wherever they are. */
  #imports: string[] = [];
  #hasFailedToLoad = false;
  #began = 0;

  concern(kata: Kata, file: string): boolean {
    const path = moduleIdOf(file);
    const isInside = foldersOf(kata).some((folder) => path.startsWith(`${folder}/`));
    // What could not be loaded may be a file that did not exist, and so is among no imports.
    return this.#imports.includes(path) || (isCode(path) && (isInside || this.#hasFailedToLoad));
  }

  haveChanged(kata: Kata): boolean {
    return changedBetween(this.#sources, this.#read(kata)).length > 0;
  }

  /** Gives the files that the run must load afresh. */
  beginRun(kata: Kata): string[] {
    this.#began = Date.now();
    const before = this.#sources;
    this.#sources = this.#read(kata);
    // An import that failed is tried again only if the file that makes it is loaded again.
    return [
      ...changedBetween(before, this.#sources),
      ...(this.#hasFailedToLoad ? this.#imports : []),
    ];
  }

  /** Gives the files that the run has brought to light. One that was saved meanwhile counts as changed. */
  endRun(kata: Kata, loaded: readonly string[], hasFailedToLoad: boolean): string[] {
    const harness = `${moduleIdOf(join(kata.root, 'harness'))}/`;
    const known = new Set([...this.#sources.keys(), ...this.#imports]);
    this.#imports = loaded.filter((file) => !file.startsWith(harness));
    this.#hasFailedToLoad = hasFailedToLoad;

    const found = this.#imports.filter((file) => !known.has(file));
    const settled = found.flatMap((file) =>
      unlessGone(() => (statSync(file).mtimeMs < this.#began ? [file] : [])),
    );
    this.#sources = new Map([...this.#sources, ...contentsOf(settled)]);
    return found;
  }

  #read(kata: Kata): Sources {
    const listed = foldersOf(kata).flatMap((folder) =>
      unlessGone(() => listFiles(folder).map((file) => `${folder}/${file}`)),
    );
    return contentsOf([...listed.filter(isCode), ...this.#imports]);
  }
}

function foldersOf(kata: Kata): string[] {
  return [kata.path, shopPath].map((path) => moduleIdOf(join(kata.root, 'katas', path)));
}

function contentsOf(files: readonly string[]): Sources {
  return new Map(
    files.flatMap((file) => unlessGone(() => [[file, readFileSync(file, 'latin1')] as const])),
  );
}

function changedBetween(before: Sources, after: Sources): string[] {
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
