#!/usr/bin/env node
// The package's command. It runs from node_modules on Node 20, so it and `init` are plain JavaScript.
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Refusal, init } from '../init/init.js';

const usage = `Usage: context-katas init <dir>

Makes a course folder, or updates one without touching your edits or your progress.
Every other command is run inside that folder: see "npm run kata -- help".`;

/**
 * @param {string} heading
 * @param {string[]} paths
 */
function list(heading, paths) {
  if (paths.length > 0) console.log(`${heading}\n  ${paths.join('\n  ')}`);
}

/**
 * @param {string} path
 * @returns {string}
 */
function howToBegin(path) {
  if (path === '') return 'To begin:\n  npm start';
  const folder = path.replaceAll(sep, '/');
  // Each shell quotes other characters in its own way, and cmd's `cd` does not change the drive.
  if (isAbsolute(path) || !/^[\p{L}\d_./][\p{L}\d_./ -]*$/u.test(folder)) {
    return 'To begin, go to that folder and run:\n  npm start';
  }
  return `To begin:\n  cd ${folder.includes(' ') ? `"${folder}"` : folder}\n  npm start`;
}

/**
 * @param {string[]} args
 * @returns {number} the exit status
 */
function main(args) {
  const [command, folder, ...rest] = args;
  if (args.some((arg) => ['--help', '-h'].includes(arg)) || command === 'help') {
    console.log(usage);
    return 0;
  }
  if (command !== 'init' || !folder || folder.startsWith('-') || rest.length > 0) {
    console.error(usage);
    return 2;
  }
  const target = resolve(folder);
  const report = init(fileURLToPath(new URL('../..', import.meta.url)), target);
  if (report.isNew) {
    console.log(`Made a course in ${target}. ${howToBegin(relative('.', target))}`);
    return 0;
  }
  const { added, updated, removed, leftAlone } = report;
  console.log(
    `Files added: ${added.length}, updated: ${updated.length}, removed: ${removed.length}.`,
  );
  list(
    'New katas:',
    added.flatMap((path) => /^solutions\/\d.*\/(.+)\/starter\.json$/.exec(path)?.[1] ?? []),
  );
  list('Left alone, because you have edited them:', leftAlone);
  if (leftAlone.some((path) => !path.startsWith('katas/'))) {
    console.log(
      'To get the new version of one that is not in katas/, move it away and run this again.',
    );
  }
  return 0;
}

try {
  process.exitCode = main(process.argv.slice(2));
} catch (error) {
  if (error instanceof Refusal) console.error(error.message);
  else if (error instanceof Error && 'syscall' in error) {
    console.error(
      `The course could not be written (${error.message}).\nMend that and run this again: it carries on safely.`,
    );
  } else console.error(error);
  process.exitCode = 2;
}
