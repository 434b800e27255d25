import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { whenFree } from '../basics/when-free.js';
import { packageOf, releaseOf } from './release.js';
import {
  digestOf,
  manifestFile,
  manifestOf,
  manifestVersion,
  remember,
  shippedTo,
} from './shipped.js';

/** A reason not to go on, with its remedy. */
export class Refusal extends Error {}

/**
 * @typedef {object} Report
 * @property {boolean} isNew
 * @property {string[]} added
 * @property {string[]} updated
 * @property {string[]} removed
 * @property {string[]} leftAlone
 */

/** Only what is in these is ever removed, and only if a release put it there. */
const ownFolders = /^(harness|solutions|docs)\/(?!.*\.\.)/;

/**
 * Makes `target` a course of the release in `source`. It never changes a file that the learner has.
 * @param {string} source
 * @param {string} target
 * @returns {Report}
 */
export function init(source, target) {
  const isNew = isVacant(target);
  if (!isNew) assertUpdatable(source, target);

  const release = releaseOf(source);
  const shipped = shippedTo(target);
  for (const [path, bytes] of release) remember(shipped, path, digestOf(bytes));
  // First, so that a run that is interrupted can be run again.
  const files = Object.fromEntries([...shipped].map(([path, digests]) => [path, [...digests]]));
  write(join(target, manifestFile), `${JSON.stringify({ version: manifestVersion, files })}\n`);

  /** @type {Report} */
  const report = { isNew, added: [], updated: [], removed: [], leftAlone: [] };
  for (const [path, digests] of shipped) {
    const file = join(target, path);
    const wanted = release.get(path);
    const present = digestAt(file);
    if (!wanted) {
      if (present && digests.has(present) && ownFolders.test(path) && !isOwnKata(path, release)) {
        rmSync(file);
        report.removed.push(path);
      }
    } else if (present && !digests.has(present)) {
      report.leftAlone.push(path);
    } else if (present !== digestOf(wanted)) {
      write(file, wanted);
      report[present ? 'updated' : 'added'].push(path);
    }
  }
  return report;
}

/**
 * Releases never drop a kata, so one that the release lacks is somebody's own.
 * @param {string} path
 * @param {Map<string, Buffer>} release
 * @returns {boolean}
 */
function isOwnKata(path, release) {
  const [folder] = /^solutions\/\d[^/]*\/[^/]+\//.exec(path) ?? [];
  return folder !== undefined && !release.has(`${folder}starter.json`);
}

/**
 * @param {string} target
 * @returns {boolean}
 */
function isVacant(target) {
  if (!existsSync(target)) return true;
  if (!statSync(target).isDirectory())
    throw new Refusal(`${target} is a file.\nName a new or empty folder.`);
  return readdirSync(target).every((name) => ['.git', '.DS_Store'].includes(name));
}

/**
 * @param {string} source
 * @param {string} target
 */
function assertUpdatable(source, target) {
  const [ours, theirs] = [packageOf(source), packageOf(target)];
  if (!existsSync(join(target, manifestFile)) && theirs.name !== ours.name) {
    throw new Refusal(`${target} is not empty, and is not a course.\nName a new or empty folder.`);
  }
  if (realpathSync(source) === realpathSync(target)) {
    throw new Refusal(
      'A course cannot update itself.\nRun init from a newer package, outside this folder.',
    );
  }
  const isNewer =
    theirs.name === ours.name &&
    (theirs.version ?? '').localeCompare(ours.version ?? '', 'en', { numeric: true }) > 0;
  if (isNewer || (manifestOf(target).version ?? 0) > manifestVersion) {
    throw new Refusal(
      `${target} is from a newer release than this one.\nRun init from a newer package.`,
    );
  }
}

/**
 * @param {string} file
 * @returns {string | undefined} A link or a folder matches no release, so it is left alone.
 */
function digestAt(file) {
  const stats = lstatSync(file, { throwIfNoEntry: false });
  return stats && (stats.isFile() ? digestOf(readFileSync(file)) : 'not a file');
}

/**
 * @param {string} file
 * @param {string | Buffer} content
 */
function write(file, content) {
  mkdirSync(dirname(file), { recursive: true });
  const temporary = `${file}.${process.pid}~`;
  writeFileSync(temporary, content);
  whenFree(() => renameSync(temporary, file));
}
