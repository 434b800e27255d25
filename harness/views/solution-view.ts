import { join } from 'node:path';
import type { Kata } from '../course/catalogue.ts';
import { readTextIfAny } from '../course/files.ts';
import { diffTo, solutionOf } from '../course/solution.ts';
import { styled } from './text.ts';

/** The diff from the learner's code to the solution, and where it is explained. */
export function solutionView(kata: Kata): string {
  const { files, readme } = solutionOf(kata);
  const mine = kata.edit.map(
    (file) => [file, readTextIfAny(join(kata.root, kata.dir, file)) ?? ''] as const,
  );
  const diff = diffTo(kata, Object.fromEntries(mine), files, `${kata.dir}/`)
    .replace(/^-.*/gm, (line) => styled('red', line))
    .replace(/^\+.*/gm, (line) => styled('green', line))
    .replace(/^@@.*/gm, (line) => styled('dim', line));
  return `${diff || 'Your code is the same as the solution.\n'}\nExplained in ${readme}`;
}
