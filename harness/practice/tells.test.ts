// Careless code would tell a reviewer that a fix is wrong, so every patch is held to the solutions' care.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { expect, inject, test } from 'vitest';
import { loadCatalogue } from '../course/catalogue.ts';
import { courseRoot } from '../course/paths.ts';
import { otherFixesOf, wrongFixesOf } from '../course/variants.ts';
import { writeText } from '../course/files.ts';
import { Stage } from '../verify/stage.ts';

const patches = loadCatalogue(courseRoot).flatMap((kata) =>
  [...wrongFixesOf(kata), ...otherFixesOf(kata)].map(({ name, files }) => ({ kata, name, files })),
);

test('every patch is laid out as the solutions are, and none gets round the types', async () => {
  const options = { ...(await resolveConfig(import.meta.filename)), parser: 'typescript' };
  const untidy = [];
  for (const { kata, name, files } of patches) {
    for (const text of Object.values(files)) {
      if (/(: |as |<)any\b[ ,;)>[]|@ts-/.test(text) || (await format(text, options)) !== text)
        untidy.push(`${kata.slug} ${name}`);
    }
  }
  expect(untidy).toEqual([]);
});

test('every patch compiles, and leaves no import, function or variable unused', () => {
  const stage = new Stage(inject('postgres').run);
  for (const { kata, name, files } of patches)
    stage.place(`${kata.path}--${name.replace('/', '-')}`, { ...kata.starter, ...files });
  const project = join(stage.root, 'patches.json');
  writeText(project, JSON.stringify({ extends: './tsconfig.json', include: ['katas'] }));

  const tsc = join(courseRoot, 'node_modules', 'typescript', 'bin', 'tsc');
  const args = [tsc, '--project', project, '--pretty', 'false', '--noUnusedLocals', '--listFiles'];
  const lines = spawnSync(process.execPath, args, { encoding: 'utf8' }).stdout.split('\n');

  expect(lines.filter((line) => line.includes('--wrong-')).length).toBeGreaterThan(0);
  // A context decorator reads its class's `orm` property, which the compiler cannot see.
  expect(lines.filter((line) => /error TS(?!6138: Property 'orm')/.test(line))).toEqual([]);
}, 300_000);
