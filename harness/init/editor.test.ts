import { execFileSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadCatalogue } from '../course/catalogue.ts';
import { listFiles, readText } from '../course/files.ts';
import { courseRoot } from '../course/paths.ts';
import { LanguageServer } from '../testing/language-server.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { init } from './init.js';

function newCourse() {
  const root = scratchFolder();
  init(courseRoot, root);
  symlinkSync(join(courseRoot, 'node_modules'), join(root, 'node_modules'), 'junction');
  return root;
}

test('in an editor no test is red, tests know the fixtures, and source stays strict', async () => {
  const root = newCourse();
  const editor = await LanguageServer.start(root);
  const tests = ['katas', 'solutions'].flatMap((tree) =>
    listFiles(join(root, tree)).flatMap((file) =>
      file.endsWith('.test.ts') ? join(root, tree, file) : [],
    ),
  );
  const decorated = ['katas', 'solutions'].map((tree) =>
    join(root, tree, '09-nestjs/constructor-fork/shop.module.ts'),
  );
  expect(tests.length).toBeGreaterThanOrEqual(loadCatalogue(root).length);
  for (const file of [...tests, ...decorated])
    expect(await editor.errorsIn(file), file).toEqual([]);

  const folder = join(root, 'katas/01-lifetimes/split-unit-of-work');
  const lines = readText(join(folder, 'ordering.test.ts')).split('\n');
  const line = lines.findIndex((it) => /^test\(.*\{ shop\b/.test(it));
  expect(
    await editor.hover(join(folder, 'ordering.test.ts'), line, lines[line].indexOf('{ shop') + 3),
  ).toContain('Shop');
  expect(
    await editor.errorsIn(join(folder, 'ordering.ts'), 'export const f = (it) => it;'),
  ).toEqual([expect.stringContaining("implicitly has an 'any' type")]);
});

test('VS Code’s settings come with a new course, and name a Node that can run vitest', ({
  skip,
}) => {
  const root = newCourse();
  const [settings, launch] = ['settings', 'launch'].map((name) =>
    JSON.parse(readText(join(root, '.vscode', `${name}.json`))),
  );
  const paths = launch.configurations.map((it) => it.program.replace('${workspaceFolder}/', ''));
  for (const path of [...paths, settings['vitest.rootConfig']])
    expect(existsSync(join(root, path)), path).toBe(true);

  skip(!existsSync(join(root, 'node_modules/node')), 'npm has no Node for this machine');
  const node = join(root, settings['vitest.nodeExecutable']);
  expect(String(execFileSync(node, ['--version']))).toMatch(/^v24\./);
});
