import { rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CourseCopy } from '../testing/course-copy.ts';
import { addToyKata, doubling, toyCourse } from '../testing/toy-kata.ts';

test('check runs the current kata, and list shows what it found', async () => {
  const course = toyCourse('alpha', 'beta', 'gamma');
  course.solve('alpha');

  expect(await course.run('check')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('✓ alpha'),
  });
  const second = await course.run('check', '--json');
  expect(JSON.parse(second.stdout)).toEqual({
    postgres: 'url',
    katas: [{ slug: 'beta', status: 'failed' }],
  });
  expect(second.status).toBe(1);

  expect(JSON.parse((await course.run('list', '--json')).stdout)).toEqual(
    Object.entries({ alpha: 'passed', beta: 'failed', gamma: 'pending' }).map(([slug, status]) => ({
      slug,
      track: '00-toys',
      title: `Toy ${slug}`,
      dir: `katas/00-toys/${slug}`,
      status,
    })),
  );
});

test('a failure is a sentence, the values and the timeline, with no stack', async () => {
  const { stdout } = await new CourseCopy('pooled-state-leak').run('check');
  expect(stdout).toContain('The home page should list the shop’s own products.');
  expect(stdout).toMatch(/expected \[ "Mug" \]\n +but got +\[ "Anvil" \]/);
  expect(stdout).toContain("select product where tenant = 'acme' → 1 row");
  expect(stdout).not.toContain('node_modules');
});

test('whatever a learner’s code does, check ends and says what happened', async () => {
  const solved = doubling('n * 2');
  const mishaps = {
    syntax: [doubling('n *'), /could not be loaded.*double\.ts/s],
    loop: [doubling('{ for (;;); }'), /endless loop/],
    never: [doubling('new Promise(() => {})'), /never settles/],
    rejection: [`void Promise.reject(new Error('stray'));\n${solved}`, /nothing caught it.*stray/s],
    exit: [doubling('process.exit(0)'), /process\.exit/],
    killed: [doubling('process.kill(process.pid, "SIGKILL")'), /died/],
  };
  const course = toyCourse(...Object.keys(mishaps), 'sound');
  for (const [slug, [source]] of Object.entries(mishaps))
    writeFileSync(course.fileOf(slug), source);
  course.solve('sound');

  const { status, stdout } = await course.run('check', ...Object.keys(mishaps), 'sound');

  expect(status).toBe(1);
  expect(stdout).toContain('1 passed, 6 failed');
  const reports = stdout.split(/^In (?=\w+:$)/m);
  for (const [slug, [, message]] of Object.entries(mishaps)) {
    expect(reports.find((report) => report.startsWith(slug))).toMatch(message);
  }
});

test('a worker whose exit overtakes its last answer, as on Windows, has not crashed', async () => {
  const course = toyCourse('alpha');
  const exit = `process.prependListener('message', (it) => it.type === 'stop' && process.reallyExit(0));`;
  writeFileSync(course.fileOf('alpha'), `${exit}\n${doubling('n * 2')}`);
  expect((await course.run('check')).status).toBe(0);
});

test('a kata that the server cannot run is no pass, and does not block the rest', async () => {
  const course = toyCourse('beta');
  const lack = `{ throw Object.assign(new Error('Set it to 20.'), { name: 'Unavailable' }); }`;
  addToyKata(course.root, 'alpha', { starter: doubling(lack) });

  expect(await course.run('check')).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('! alpha: Set it to 20.'),
  });
  expect((await course.run('check')).stdout).toContain('✗ beta');
  expect(await course.run('verify')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('1 passed, 0 failed, 1 unavailable'),
  });
});

test('skipped or missing tests are never a pass', async () => {
  const edits = {
    skipped: (text) => text.replace("test('twice three", "test.skip('twice three"),
    focused: (text) => text.replace("test('twice two", "test.only('twice two"),
    removed: (text) => text.slice(0, text.indexOf("test('twice three")),
    emptied: () => '',
  };
  const course = toyCourse(...Object.keys(edits), 'deleted');
  for (const [slug, edit] of Object.entries(edits)) {
    course.edit(course.path('katas/00-toys', slug, 'double.test.ts'), edit);
  }
  rmSync(course.path('katas/00-toys/deleted/double.test.ts'));

  expect((await course.run('check', '--all')).stdout).toContain('0 passed, 5 failed');
  expect((await course.run('check', 'deleted')).stdout).toMatch(/skipped or is missing/);
});

test.for([
  [['chekc'], /unknown command.*Did you mean check/s],
  [['check', '--al'], /unknown option/],
  [['check', 'alhpa'], /no kata "alhpa".\nDid you mean alpha\?/],
  [['check', 'alpha', '--all'], /either names or --all/],
  [['snapshot'], /either names or --check/],
])('%j is wrong usage', async ([args, message]) => {
  expect(await toyCourse('alpha').run(...args)).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});
