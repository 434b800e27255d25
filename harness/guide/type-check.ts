import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { constants, setPriority } from 'node:os';
import { basename, join } from 'node:path';
import { counted } from '../basics/counted.ts';
import { printable } from '../basics/printable.ts';
import type { Kata } from '../course/catalogue.ts';
import { isSource, listFiles, writeText } from '../course/files.ts';
import { stateFolder } from '../course/paths.ts';
import { editedFiles } from '../course/starters.ts';

let checks = 0;

/**
 * The first type error in a kata's source, in a line. Vitest strips types without checking them.
 * This is an aside, so a check that is stopped or cannot run finds nothing.
 */
export async function typeErrorIn(kata: Kata, signal: AbortSignal): Promise<string | undefined> {
  const { root, dir } = kata;
  const project = join(stateFolder(root), 'cache', `types-${process.pid}-${++checks}.json`);
  try {
    if (!editedFiles(root, kata.path, kata.starter).some(isSource)) return undefined;
    const files = listFiles(join(root, dir))
      .filter(isSource)
      .map((file) => `../../${dir}/${file}`);
    writeText(project, JSON.stringify({ extends: '../../tsconfig.json', files, include: [] }));
    const output = await compile(root, project, signal).finally(() => rmSync(project));

    const [first, ...rest] = output.matchAll(/^(.+)\((\d+),\d+\): error TS\d+: (.+)/gm);
    if (!first || signal.aborted) return undefined;
    const [, file = '', line, message = ''] = first;
    const of =
      rest.length > 0 ? `${counted(rest.length + 1, 'type error')}, the first` : 'Type error';
    return printable(`${of} at ${basename(file)}:${line}: ${message}`);
  } catch {
    return undefined;
  }
}

function compile(root: string, project: string, signal: AbortSignal): Promise<string> {
  const tsc = join(root, 'node_modules', 'typescript', 'bin', 'tsc');
  const args = [tsc, '--project', project, '--pretty', 'false', '--singleThreaded'];
  // With NODE_OPTIONS, a debugger would attach to this too.
  const env = { ...process.env, NODE_OPTIONS: '' };
  return new Promise((resolve) => {
    const options = { cwd: root, env, signal, windowsHide: true };
    const { pid } = execFile(process.execPath, args, options, (_, stdout) => resolve(stdout));
    if (pid) setPriority(pid, constants.priority.PRIORITY_LOW);
  });
}
