import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { resolve } from 'node:path';
import { builtInAgendas } from '../course/agenda.ts';
import { loadCatalogue } from '../course/catalogue.ts';
import { findKata, findTrack } from '../course/naming.ts';
import { courseRoot } from '../course/paths.ts';

const isNumber = (word: string): boolean => /^\d+$/.test(word);

function namesKata(word: string): boolean {
  try {
    return Boolean(findKata(loadCatalogue(courseRoot), word));
  } catch {
    return false;
  }
}

const shapes: Readonly<Record<string, (word: string) => boolean>> = {
  kata: namesKata,
  katas: namesKata,
  'kata-or-track': (word) => namesKata(word) || Boolean(findTrack(loadCatalogue(courseRoot), word)),
  number: isNumber,
  port: isNumber,
  id: (word) => /^\d+:/.test(word),
  link: (word) => word.includes('/join/'),
  mode: (word) => ['dev', 'build'].includes(word),
  'address or name': (word) => isIP(word) !== 0 || word in networkInterfaces(),
  'name or file': (word) =>
    builtInAgendas(courseRoot).includes(word.toLowerCase()) ||
    existsSync(resolve(process.env.INIT_CWD ?? '.', word)),
};

/** Whether a word could stand for a placeholder in a command's usage. Any word fits one not listed. */
export function fitsPlaceholder(placeholder: string, word: string): boolean {
  return shapes[placeholder]?.(word) ?? true;
}
