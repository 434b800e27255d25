import { existsSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readText, writeText } from '../course/files.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { guideOn } from '../testing/guide.ts';
import { Terminal, hasTmux } from '../testing/terminal.ts';
import { doubling, toyCourse } from '../testing/toy-kata.ts';

const mine = 'katas/00-toys/alpha/mine.test.ts';
const head = `import { expect, test } from 'vitest';\nimport { double } from './double.ts';\n`;
const testing = (body) => `${head}test('mine', async () => { ${body} });\n`;
const said = (words) => new RegExp(words.replaceAll(' ', '\\s+'), 's');

test('each flaw of a test is named', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course, 'alpha', '--write-test');
  expect(guide.output()).toMatch(said('is new, and yours.*asserts nothing'));

  for (const [text, words] of [
    ['', 'has no test in it'],
    [`${head}test.skip('mine', () => {});`, 'are skipped'],
    [`import './nowhere.ts';\n${testing('')}`, 'could not be loaded'],
    [testing('expect(double(2)).toBe(4)'), 'passes on the broken starter'],
    [testing('expect(tripple(2)).toBe(4)'), 'a mistake of its own.*tripple'],
    [`${head}test('mine', { timeout: 50 }, () => new Promise(() => {}));`, 'never finishes'],
    [testing('expect(1).toBe(2)'), 'fails on the solution just as'],
    [testing(`expect(String(double)).toContain('* 2')`), 'rejects a right fix.*Press s'],
  ]) {
    await guide.after(() => writeText(course.path(mine), text), said(`${words}.*grade it again`));
  }
  await guide.after(() => guide.child.stdin.write('s\n'), /\+ .*n \+ n/);
  await guide.after(() => rmSync(course.path(mine)), /There is no mine\.test\.ts/);
  expect(existsSync(course.path('.kata/progress.json'))).toBe(false);
});

test('a test is graded on the course’s code, whatever the learner’s is', async () => {
  const course = toyCourse('alpha');
  writeText(course.fileOf('alpha'), doubling('2 * n'));
  const guide = await guideOn(course, 'alpha', '--write-test');
  const save = (text) => () => writeText(course.path(mine), text);

  await guide.after(
    save(testing('expect(double(3)).not.toBe(9); expect(double(3)).not.toBe(5)')),
    /fails on the starter.*right fix 2 of 2.*catches 1 of 2 wrong fixes.*gets through.*=> 4;/s,
  );
  expect((await course.run('list')).stdout).toMatch(/· alpha +Toy alpha +test 1\/2\n/);

  const second = `import { double as again } from './double.ts?again';\n`;
  await guide.after(
    save(second + testing('expect(again(3)).toBe(6)')),
    /catches 2 of 2.*npm start -- alpha/s,
  );
  expect(readText(course.fileOf('alpha'))).toBe(doubling('2 * n'));
});

test('a save stops the grading', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course, 'alpha', '--write-test');
  const save = (body) => () => writeText(course.path(mine), testing(body));

  await guide.after(save('expect(double(3)).toBe(6); await new Promise(() => {})'), /right fix 1/);
  await guide.after(save('expect(double(3)).toBe(6)'), /catches 2 of 2/);
  expect(guide.output()).not.toContain('rejects a right fix');
});

test('mine.test.ts is never overwritten, and has no say in the kata’s verdict', async () => {
  const course = toyCourse('alpha');
  const text = testing('expect(1).toBe(2)');
  writeText(course.path(mine), text);
  expect((await course.run('snapshot', '--check')).status).toBe(0);
  course.solve('alpha');
  course.env.CI = '1';

  expect((await course.run('start', 'alpha', '--write-test')).status).toBe(1);
  expect((await course.run('check', 'alpha')).status).toBe(0);
  expect((await course.vitest('run', 'alpha').finished).status).toBe(0);
  expect((await course.vitest('run', mine).finished).status).toBe(1);
  await course.run('reset', 'alpha', '--yes');
  await course.run('snapshot', 'alpha');
  expect(Object.keys(course.kata('alpha').starter)).not.toContain('mine.test.ts');
  expect(readText(course.path(mine))).toBe(text);
});

test.skipIf(!hasTmux)(
  'on a real kata, the first draft runs, and one assertion earns a score',
  async () => {
    const course = new CourseCopy('split-unit-of-work');
    const file = course.path(course.kata('split-unit-of-work').dir, 'mine.test.ts');
    const terminal = new Terminal(course, ['split', '--write-test'], { columns: 80, rows: 80 });
    await terminal.shows(/asserts nothing/);

    course.edit(file, (text) =>
      text.replace(
        /\}\);\n$/,
        `expect((await shop.get('product', 1)).stock).toBeLessThan(10);\n});`,
      ),
    );
    await terminal.shows(/fails on the starter.*right fixes.*It catches \d of \d wrong/s);
    terminal.press('i');
    await terminal.shows(/Your goal/);
    terminal.press('q');
    await terminal.shows(/exit status 0\n icanon/);
  },
);
