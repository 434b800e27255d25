import { chmodSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { readText, writeText } from '../course/files.ts';
import { guideOn } from '../testing/guide.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { Terminal, hasTmux } from '../testing/terminal.ts';
import { doubling, toyCourse } from '../testing/toy-kata.ts';
import { editorIn } from './editor.ts';

test('a helper outside the kata’s folder is watched, even before it exists', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course);
  const save = (path, text) => () => writeText(course.path(path), text);

  const importing = `export { double } from '../../mine/first.ts';`;
  await guide.after(save('katas/00-toys/alpha/double.ts', importing), /could not be loaded/);
  await guide.after(save('katas/mine/first.ts', doubling('41')), /but got +41/);
  await guide.after(save('katas/mine/first.ts', doubling('42')), /but got +42/);
  save('lib/second.ts', doubling('43'))();
  await guide.after(save('katas/mine/first.ts', `export * from '../../lib/second.ts';`), /got +43/);
  await guide.after(save('lib/second.ts', doubling('n * 2')), /All 2 tests pass/);
});

test('a type error follows the verdict, and goes when it is mended', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course);
  const save = (text) => () => writeFileSync(course.fileOf('alpha'), text);

  await guide.after(
    save(`const two: string = 2;\n${doubling('n * Number(two)')}`),
    /All 2 tests pass.*\nType error at double\.ts:1: Type 'number' is not assignable to type 'string'\.\n/s,
  );
  await guide.after(save(doubling('n.size + n.length')), /fails.*\n2 type errors, the first at/s);
});

test('the status line counts only the kata’s own tests, and edited ones earn no pass', async () => {
  const course = toyCourse('alpha');
  const tests = course.path('katas/00-toys/alpha/double.test.ts');
  const original = readText(tests);
  const guide = await guideOn(course);
  const save = (text) => () => writeText(tests, text);

  await guide.after(
    save(original.replace('toBe(6)', 'toBe(9)')),
    /original tests earn.*Test 2 of 2/s,
  );
  await guide.after(save(original.replace('toBe(4)', 'toBe(5)')), /expected 5.*Test 1 of 2/s);
  course.solve('alpha');
  await guide.after(
    save(`${original}test('mine', () => expect(1).toBe(2));`),
    /Your own test fails/,
  );
});

test.skipIf(!hasTmux)('e lends the terminal to an editor, and takes it back', async () => {
  const course = toyCourse('alpha');
  course.env.EDITOR = course.path('my editor');
  writeFileSync(
    course.env.EDITOR,
    '#!/bin/sh\necho "editing $1"; read -r line; echo "$line" > "$1"',
  );
  chmodSync(course.env.EDITOR, 0o755);
  const terminal = new Terminal(course);
  await terminal.shows('save to rerun');

  terminal.press('e');
  await terminal.shows('editing katas/00-toys/alpha/double.ts');
  terminal.press('export const double = (n: number) => n * 2', 'Enter');

  await terminal.shows('All 2 tests pass');
  terminal.press('q');
  await terminal.shows('exit status 0');
});

test('an editor that fails is named, with the remedy', async () => {
  const course = toyCourse('alpha');
  course.env.VISUAL = 'no-such-editor';
  const guide = await guideOn(course);
  await guide.after(() => guide.child.stdin.write('e\n'), /no-such-editor ended.*EDITOR/s);
});

test('the editor is the one that is named, or else one that is installed', () => {
  const bin = scratchFolder();
  writeFileSync(join(bin, 'code.cmd'), '');
  const PATH = [scratchFolder(), bin].join(delimiter);
  expect(editorIn({ PATH, VISUAL: ' ', EDITOR: 'vim -p' }, 'linux')).toBe('vim -p');
  expect(editorIn({ PATH }, 'win32')).toBe('code');
  expect(editorIn({}, 'win32')).toBe('notepad');
  expect(editorIn({ PATH }, 'linux')).toBeUndefined();
});
