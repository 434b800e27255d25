import { existsSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { listFiles, readText } from '../course/files.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { doubling, toyCourse } from '../testing/toy-kata.ts';

function answering(answer, course, ...args) {
  const { child, finished } = course.start('harness/bin/launch.js', ...args);
  child.stdin.end(answer);
  return finished;
}

test('hint gives one more each time, and then all three', async () => {
  const course = toyCourse('alpha');
  const given = [];
  while (given.length < 4)
    given.push((await course.run('hint')).stdout.match(/(?<=Hint )\d/g).join());
  expect(given).toEqual(['1', '2', '3', '1,2,3']);
});

test('solution asks first until the kata has passed, and starts from the learner’s code', async () => {
  const course = toyCourse('alpha');
  writeFileSync(course.fileOf('alpha'), doubling('n + n'));
  const diff = expect.stringMatching(/^-.*n \+ n;\n\+.*n \* 2;/m);

  expect(await answering('n\n', course, 'solution')).toMatchObject({ status: 0, stdout: '' });
  expect(await answering('', course, 'solution')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--yes'),
  });
  expect(await answering('Y\n', course, 'solution')).toMatchObject({ stdout: diff });
  await course.run('check');
  expect(await answering('', course, 'solution', 'alpha')).toMatchObject({ stdout: diff });
});

test('reset restores every original file, after a backup of the exact bytes', async () => {
  const course = toyCourse('alpha');
  const mine = `\uFEFF${doubling('n + n')}\r\n`;
  writeFileSync(course.fileOf('alpha'), mine);
  await course.run('check');
  rmSync(course.path('katas/00-toys/alpha/double.test.ts'));
  writeFileSync(course.path('katas/00-toys/alpha/notes.md'), 'mine');

  await answering('\n', course, 'reset', 'alpha');
  expect(readFileSync(course.fileOf('alpha'), 'utf8')).toBe(mine);
  const { stdout } = await course.run('reset', '--yes', 'alpha');

  const [backup] = /\.kata\/backups\/\S+/.exec(stdout);
  expect(readFileSync(course.path(backup, 'double.ts'), 'utf8')).toBe(mine);
  expect(readText(course.fileOf('alpha'))).toBe(doubling('n * n'));
  expect(readdirSync(course.path('katas/00-toys/alpha'))).toEqual(
    expect.arrayContaining(['double.test.ts', 'notes.md']),
  );
  expect((await course.run('list')).stdout).toContain('0 of 1 passed');
});

test('reset changes nothing if it cannot make the backup', async () => {
  const course = toyCourse('alpha');
  course.solve('alpha');
  await course.run('hint');
  writeFileSync(course.path('.kata/backups'), '');
  expect(await course.run('reset', '--yes')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('nothing was reset'),
  });
  expect(readText(course.fileOf('alpha'))).toBe(doubling('n * 2'));
});

test('doctor passes a sound machine, and gives a remedy for each fault', async () => {
  const course = toyCourse('alpha');
  expect(await course.run('doctor')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('(url) works'),
  });

  writeFileSync(course.path('katas/shop/entities.ts'), '');
  Object.assign(course.env, { KATA_POSTGRES: 'postgres://kim@127.0.0.1:1/shop', PGHOST: 'work' });
  const { status, stdout } = await course.run('doctor');
  expect(status).toBe(2);
  expect(stdout).toMatch(
    /✗ Course.*reset shop.*ignore PGHOST.*✗ PostgreSQL.*Check that it is running/s,
  );

  await course.run('reset', '--yes', 'shop');
  expect((await course.run('doctor')).stdout).toContain('✓ Course');
});

test('a scaffolded kata passes verify, and never replaces another', async () => {
  const course = toyCourse('alpha');
  expect((await course.run('new', 'toys/late-delivery')).status).toBe(0);
  expect(await course.run('verify', 'late')).toMatchObject({ status: 0 });
  for (const name of ['09-new/alpha', 'tyos/other', '../escape', 'Bad Name']) {
    expect(await course.run('new', name)).toMatchObject({ status: 2 });
  }
  expect(existsSync(course.path('katas/09-new'))).toBe(false);
});

test('a checkout with CRLF and BOMs is the same course', async () => {
  const course = new CourseCopy('pooled-state-leak');
  const { stdout: diff } = await course.run('solution', '--yes');
  for (const tree of ['katas', 'solutions']) {
    for (const file of listFiles(course.path(tree))) {
      course.edit(course.path(tree, file), (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`);
    }
  }
  expect(await course.run('verify')).toMatchObject({ status: 0 });
  expect(await course.run('snapshot', '--check')).toMatchObject({ status: 0 });
  expect(diff).toMatch(/^-(?!--)/m);
  expect((await course.run('solution', '--yes')).stdout).toBe(diff);
});
