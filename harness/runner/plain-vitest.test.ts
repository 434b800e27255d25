import { expect, test } from 'vitest';
import { writeFiles } from '../course/files.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { eventually } from '../testing/eventually.ts';
import { toyCourse } from '../testing/toy-kata.ts';

test('vitest run fails a starter with its timeline, and passes the fix', async () => {
  const course = new CourseCopy('pooled-state-leak', 'parallel-context');
  const failing = await course.vitest('run', 'pooled-state-leak').finished;
  expect(failing.status).toBe(1);
  expect(failing.stderr).toContain("select product where tenant = 'acme' → 1 row");
  const [, command] = /Run it alone: npm run kata -- (.* --case \d+:1:[\d:]+)/.exec(failing.stderr);
  expect(await course.run(...command.split(' '))).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(`Run it alone: npm run kata -- ${command}`),
  });

  course.solve('pooled-state-leak');
  expect((await course.vitest('run', 'pooled-state-leak').finished).status).toBe(0);
});

test('a second instance has its own copy of every module of the kata but its entities', async () => {
  const course = toyCourse('toy');
  const { dir, testFile, starter } = course.kata('toy');
  course.solve('toy');
  writeFiles(course.path(dir), {
    'entities.ts': 'export const entities = [];',
    'state.ts': 'export const state = [];',
    'app.ts': `export * from './entities.ts'; export * from './state.ts';`,
    [testFile]: `${starter[testFile]}
      test('two instances', async () => {
        const [one, two] = [await import('./app.ts'), await import('./app.ts?again')];
        expect([one.state === two.state, one.entities === two.entities]).toEqual([false, true]);
      });`,
  });
  expect((await course.vitest('run').finished).status).toBe(0);
  expect((await course.run('check')).status).toBe(0);
});

test('vitest watch reruns on a save', async () => {
  const course = new CourseCopy('pooled-state-leak');
  const { output } = course.vitest('--watch');
  await eventually(() => expect(output()).toContain('Tests failed. Watching'));
  course.solve('pooled-state-leak');
  await eventually(() => expect(output()).toMatch(/PASS +Waiting for file changes/));
});

test('with no filter, watch mode takes the current kata, and a run takes them all', async () => {
  const course = toyCourse('alpha', 'beta', 'gamma');
  course.solve('alpha');
  await course.run('check', 'alpha');

  const [bare, filtered] = [course.vitest('--watch'), course.vitest('--watch', 'gamma')];
  await eventually(() =>
    expect(bare.output()).toMatch(/only beta, your current.*npx vitest gamma/s),
  );
  expect(bare.output()).toContain('Test Files  1 failed (1)');
  await eventually(() => expect(filtered.output()).toContain('Watching'));
  expect(filtered.output()).not.toContain('beta');
  expect((await course.vitest('run').finished).stdout).toContain('2 failed | 1 passed (3)');
});

test('a bad KATA_POSTGRES is one message, and exit status 2', async () => {
  const course = new CourseCopy('pooled-state-leak');
  course.env.KATA_POSTGRES = 'docker';
  const { status, stderr } = await course.vitest('run').finished;
  expect(status).toBe(2);
  expect(stderr.trim().split('\n')).toEqual([
    expect.stringContaining('KATA_POSTGRES is neither'),
    expect.stringContaining('Unset it'),
  ]);
});

test('variables that point at another database are ignored', async () => {
  const course = new CourseCopy('pooled-state-leak');
  course.solve('pooled-state-leak');
  const elsewhere = 'postgres://work@127.0.0.1:1/work';
  Object.assign(course.env, {
    KATA_POSTGRES: 'embedded',
    DATABASE_URL: elsewhere,
    MIKRO_ORM_CLIENT_URL: elsewhere,
    MIKRO_ORM_SCHEMA: 'work',
    PGPORT: '1',
    PGDATA: '/absent',
    PGSSLMODE: 'require',
    PGOPTIONS: '-c default_transaction_read_only=on',
  });
  expect((await course.vitest('run').finished).status).toBe(0);
  expect((await course.run('check')).status).toBe(0);
});
