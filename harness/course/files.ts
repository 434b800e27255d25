import { existsSync, mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { portable } from './paths.ts';
import { whenFree } from '../basics/when-free.js';

/** Texts by their relative paths. */
export type Files = Readonly<Record<string, string>>;

/** Whether a file is TypeScript, and not a test. */
export const isSource = (file: string): boolean => /(?<!\.test)\.[cm]?ts$/.test(file);

/** Reads a file as if no editor or checkout had added a BOM, CRLF or UTF-16 to it. */
export function readText(path: string): string {
  const bytes = readFileSync(path);
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8';
  return new TextDecoder(encoding).decode(bytes).replaceAll('\r\n', '\n');
}

export function readTextIfAny(path: string): string | undefined {
  return existsSync(path) ? readText(path) : undefined;
}

/** The files under a folder, in order, without the hidden ones and backups that editors leave. */
export function listFiles(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => portable(folder, join(entry.parentPath, entry.name)))
    .filter((path) => !/(^|\/)\.|~$/.test(path))
    .sort();
}

export function listFolders(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => entry.name)
    .sort();
}

export function readFiles(folder: string, paths: string[] = listFiles(folder)): Files {
  return Object.fromEntries(paths.map((path) => [path, readText(join(folder, path))]));
}

/** Writes all of the text or, if interrupted, none of it. */
export function writeText(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  whenFree(() => writeFileAtomic.sync(path, text));
}

export function writeFiles(folder: string, files: Files): void {
  for (const [path, text] of Object.entries(files)) writeText(join(folder, path), text);
}

/** Gives undefined for a text that is missing or is not JSON. */
export function parseOrUndefined(text = ''): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
