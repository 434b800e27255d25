import { expect, test } from 'vitest';
import { readText, writeText } from '../course/files.ts';
import { Progress } from '../course/progress.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { eventually } from '../testing/eventually.ts';
import { toyCourse } from '../testing/toy-kata.ts';

function review(course, answers, ...args) {
  const running = course.start('harness/bin/launch.js', 'review', ...args);
  running.child.stdin.end(answers.map((answer) => `${answer}\n`).join(''));
  return running.finished;
}

const always = (answer) => Array(10).fill(answer);
const progressOf = (course) => new Progress(course.root, () => {});
const listed = async (course) => JSON.parse((await course.run('list', '--json')).stdout);

test('a wrong fix is explained with its recorded failure, with no database and no terminal', async () => {
  const course = new CourseCopy('oversold-stock');
  course.env.KATA_POSTGRES = 'postgres://nobody@127.0.0.1:1/none';
  const { status, stdout } = await review(
    course,
    ['f', ...always('Ship')],
    'oversold',
    '--seed',
    '1',
  );

  expect(status).toBe(0);
  expect(stdout).toMatch(/^Fix 1: Oversold stock\n.*\n\+ .*Ship or block\?/s);
  expect(stdout).toMatch(/Missed\. Block it.*The tests say.*connection 1/s);
  expect(stdout).toMatch(/Correct\. Ship it/);
  expect(stdout).toMatch(/\[q\]uit: \n\n\S*shop\/entities\.ts\n.*export const Product/s);
  expect(stdout).toMatch(/You judged \d of \d+ fixes correctly\. Those that you missed/);
});

test('with no answer, it shows one fix, records nothing, and says how to answer', async () => {
  const course = toyCourse('alpha');
  const { stdout } = await review(course, [], 'alpha');
  const [, seed] = /echo ship \| npm run kata -- review alpha --seed (\d+)/.exec(stdout);

  expect(stdout).not.toMatch(/A fix|solution|wrong\/|also\//);
  expect((await listed(course))[0].review).toBeUndefined();
  const again = await review(course, ['maybe', '', 'b', 'q'], 'alpha', '--seed', seed);
  expect(again.stdout).toContain(stdout.split('Ship or block?')[0]);
  expect(again.stdout).toContain('"maybe" is not an answer');
  expect((await listed(course))[0].review.answered).toBe(1);
});

test('only katas that have passed are dealt, unless one is named', async () => {
  const course = toyCourse('alpha', 'beta');
  for (const args of [[], ['toys'], ['00-toys'], ['0']]) {
    expect(await review(course, [], ...args)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('name a kata, or add --all'),
    });
  }
  await progressOf(course).record(course.kata('beta'), 'passed');

  expect((await review(course, always('s'), 'toys')).stdout).not.toContain('Toy alpha');
  expect((await review(course, always('s'), 'alpha')).stdout).toContain('Toy alpha');
  expect((await review(course, [], 'gamma')).stderr).toContain('There is no kata "gamma"');
  expect((await review(course, [], '--seed', 'x')).stderr).toContain('a whole number');
});

test('a missed fix comes back, and the score follows the last answer', async () => {
  const course = toyCourse('alpha');
  const kata = course.kata('alpha');
  await progressOf(course).recordReview(kata, 'wrong/fix-2', 'missed');
  expect((await course.run('list')).stdout).toMatch(/alpha +Toy alpha +review 0\/1\n/);

  expect((await review(course, always('block'), 'alpha')).stdout).toContain('=> 4;');
  expect(progressOf(course).of(kata).reviews['wrong/fix-2']).toBe('correct');
  expect((await listed(course))[0].status).toBe('pending');
});

test('a review and a guide that run at once keep each other’s progress', async () => {
  const course = toyCourse('alpha');
  const kata = course.kata('alpha');
  writeText(
    course.path('.kata/progress.json'),
    JSON.stringify({ version: 1, katas: { alpha: { status: 'failed', hints: 2 } } }),
  );
  const running = course.start('harness/bin/launch.js', 'review', 'alpha');
  await eventually(() => expect(running.output()).toContain('Ship or block?'));

  await progressOf(course).record(kata, 'passed');
  await progressOf(course).recordReview(kata, 'wrong/elsewhere', 'missed');
  running.child.stdin.end('s\n');
  await running.finished;

  const saved = JSON.parse(readText(course.path('.kata/progress.json')));
  expect(saved).toMatchObject({ version: 1, katas: { alpha: { status: 'passed', hints: 2 } } });
  expect(Object.keys(saved.katas.alpha.reviews)).toHaveLength(2);
});

test('a failure is recorded once, and is not shown when its fix has changed', async () => {
  const course = toyCourse('alpha');
  const kata = course.kata('alpha');
  const missedFix = async () => {
    await progressOf(course).recordReview(kata, 'wrong/fix-1', 'missed');
    return (await review(course, always('s'), 'alpha')).stdout;
  };
  expect((await course.run('record', '--check')).status).toBe(1);
  expect((await course.run('record')).stdout).toBe('alpha: recorded 2 failures\n');
  expect((await course.run('record', '--check')).status).toBe(0);
  expect(await missedFix()).toMatch(/Three doubled.\n +expected 6\n +but got +5/);

  const patch = course.path('solutions', kata.path, 'wrong/fix-1.patch');
  course.edit(patch, (text) => text.replace('n + 2', '3 * n - 2'));
  expect(await missedFix()).toMatch(/3 \* n - 2.*It fails the test "twice three is six"/s);
  expect((await course.run('record')).stdout).toBe('alpha: recorded 1 failure\n');
  expect(await missedFix()).toMatch(/but got +7/);
});
