// Plain JavaScript with no dependencies, because it runs on Node 20 before anything is installed.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setNodeAside } from './course-node.js';
import { runNpm } from './npm.js';

/** @typedef {Record<string, { version?: string, optional?: boolean }>} Packages */

/**
 * @param {string} file
 * @returns {Packages | undefined}
 */
function packagesIn(file) {
  try {
    return JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')).packages;
  } catch {
    return undefined;
  }
}

/**
 * npm writes its own copy of the lockfile last, so an interrupted install does not count.
 * @param {string} root
 * @returns {boolean}
 */
export function isInstalled(root) {
  const wanted = packagesIn(join(root, 'package-lock.json')) ?? {};
  const present = packagesIn(join(root, 'node_modules', '.package-lock.json'));
  return (
    present !== undefined &&
    Object.entries(wanted).every(
      ([path, { version, optional }]) =>
        path === '' || optional || present[path]?.version === version,
    )
  );
}

/**
 * @param {string} root
 * @returns {boolean} whether it worked
 */
export function install(root) {
  console.error('Installing the course’s packages with npm. This happens once.');
  return runNpm(root, ['ci'], setNodeAside(root));
}
