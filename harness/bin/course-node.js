// After an install, node_modules/node/bin holds a Node that can run the course, for the launcher and
// for editors. It is the machine's own if that will do, as the one from npm is a third party's copy.
import { spawnSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { runNpm } from './npm.js';

const isWindows = process.platform === 'win32';
/** Not every release is published for every platform. The newest here is the one that CI uses. */
const copyVersions = '24.15.0 - 24.21.0';

/** @typedef {{ version: string, platform: string, arch: string }} Machine */

/**
 * @param {string} root
 * @returns {string}
 */
export function courseNode(root) {
  return join(root, 'node_modules', 'node', 'bin', isWindows ? 'node.exe' : 'node');
}

/**
 * @param {string} version such as `process.version`
 * @returns {boolean}
 */
export function canRunCourse(version) {
  return Number.parseInt(version.slice(1)) >= 24;
}

/**
 * Whether every library that the course uses promises to work on it.
 * @param {string} version
 * @returns {boolean}
 */
function isSupported(version) {
  const [major = 0, minor = 0] = version.slice(1).split('.').map(Number);
  return major >= 26 || (major === 24 && minor >= 15);
}

/**
 * Whether `provideNode` has nothing left to do. On an old Node a link to some other will not do,
 * as `npx vitest` finds only the copy.
 * @param {string} root
 * @returns {boolean}
 */
export function hasNode(root) {
  const isCopy = existsSync(join(root, 'node_modules', 'node', 'package.json'));
  return existsSync(courseNode(root)) && (isCopy || canRunCourse(process.version));
}

/**
 * @param {string} root
 * @param {Machine} machine
 * @returns {boolean} whether the course can run. If not, it has said why.
 */
export function provideNode(root, machine = process) {
  if (!isSupported(machine.version) && fetchCopy(root, machine)) return true;
  if (canRunCourse(machine.version)) {
    linkOwn(root);
    return true;
  }
  console.error(
    `The katas need Node 24, and this is ${machine.version}. npm could not supply one that runs on ${machine.platform} ${machine.arch}.\n` +
      'Install Node 24 from https://nodejs.org, or mend what npm reports above (often the network).',
  );
  return false;
}

/**
 * @param {string} root
 * @param {Machine} machine
 * @returns {boolean} whether it worked
 */
function fetchCopy(root, { version, platform, arch }) {
  console.error(`This is Node ${version}, so the course is fetching a Node 24 for itself.`);
  const system = platform === 'win32' ? 'win' : platform;
  const name = `${system === 'darwin' && arch === 'arm64' ? 'node-bin' : 'node'}-${system}-${arch}`;
  const spec = `node@npm:${name}@${copyVersions}`;
  remove(root);
  runNpm(root, ['install', '--no-save', '--ignore-scripts', spec]);
  // On Alpine and NixOS it installs but does not start, and it would hide the machine's own Node.
  if (spawnSync(courseNode(root), ['--version']).status === 0) return true;
  remove(root);
  return false;
}

/** @param {string} root */
function linkOwn(root) {
  try {
    remove(root);
    mkdirSync(dirname(courseNode(root)), { recursive: true });
    // Windows lets few users make a link.
    (isWindows ? copyFileSync : symlinkSync)(process.execPath, courseNode(root));
  } catch {
    // Only an editor would miss it, and the next start tries again.
  }
}

/** @param {string} root */
function remove(root) {
  for (const path of ['node', '.bin/node', '.bin/node.cmd', '.bin/node.ps1']) {
    rmSync(join(root, 'node_modules', path), { recursive: true, force: true });
  }
}

/**
 * Windows can move a program that is running, but cannot delete it, and `npm ci` deletes all of
 * node_modules. What is moved here goes at a later install, when it has ended.
 * @param {string} root
 * @returns {string} where the Node that runs this process now is
 */
export function setNodeAside(root) {
  const [folder, aside] = [join(root, 'node_modules', 'node'), join(root, '.kata', 'old-node')];
  let running = process.execPath;
  try {
    rmSync(aside, { recursive: true, force: true });
  } catch {
    // One is still running.
  }
  if (!existsSync(folder)) return running;
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  for (const [index, path] of paths.filter((it) => it.endsWith('node.exe')).entries()) {
    const [from, to] = [join(folder, path), join(aside, `${Date.now()}-${index}`, 'node.exe')];
    mkdirSync(dirname(to), { recursive: true });
    renameSync(from, to);
    if (from.toLowerCase() === process.execPath.toLowerCase()) running = to;
  }
  return running;
}
