import { readFileSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeText } from '../course/files.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { eventually } from '../testing/eventually.ts';
import { guideOn } from '../testing/guide.ts';
import { postmasterIn, runsIn } from '../testing/runs.ts';
import { doubling, toyCourse } from '../testing/toy-kata.ts';

const solved = doubling('n * 2');

test('no mistake in the learner’s code stops the guide', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course);
  const save = (source) => () => writeFileSync(course.fileOf('alpha'), source);

  await guide.after(save(doubling('n *')), /could not be loaded.*double\.ts/s);
  await guide.after(save(doubling('{ for (;;); }')), /endless loop/);
  await guide.after(save(doubling('new Promise(() => {})')), /never settles/);
  await guide.after(save(`await new Promise(() => {});\n${solved}`), /never settles/);
  await guide.after(save(`void Promise.reject(new Error('stray'));\n${solved}`), /stray/);
  await guide.after(save(`process.exit(0);\n${solved}`), /process\.exit/);
  await guide.after(save(doubling('console.log("n is", n)')), /Your code printed:\n +» n is 2/);
  await guide.after(() => rmSync(course.fileOf('alpha')), /could not be loaded/);
  await guide.after(save(solved), /All 2 tests pass/);

  expect(guide.output()).not.toMatch(/node_modules/);
  expect(guide.output()).not.toContain('\u001B');
  guide.child.stdin.write('q\n');
  expect((await guide.finished).status).toBe(0);
});

test('however an editor saves, the last save is the one that is judged', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course);
  const file = course.fileOf('alpha');

  await guide.after(() => {
    for (let count = 10; count <= 40; count++) writeFileSync(file, doubling(`${count}`));
  }, /but got +40/);
  for (const value of [41, 42])
    await guide.after(() => writeText(file, doubling(`${value}`)), `got  ${value}`);
  await guide.after(() => {
    renameSync(file, `${file}~`);
    writeFileSync(file, doubling('43'));
  }, /but got +43/);
  await guide.after(
    () => writeFileSync(file, `\uFEFF${solved.replace('\n', '\r\n')}`),
    /tests pass/,
  );
});

test('a save cuts short a run that hangs', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course);
  const marker = course.path('started');
  const spin = `{ process.getBuiltinModule('fs').writeFileSync(${JSON.stringify(marker)}, ''); for (;;); }`;
  writeFileSync(course.fileOf('alpha'), doubling(spin));
  await eventually(() => readFileSync(marker));

  await guide.after(() => course.solve('alpha'), /tests pass/);

  expect(guide.output()).not.toMatch(/endless|interrupted/);
});

test('nothing of one run reaches the next', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course);
  const counting = `globalThis.runs = (globalThis.runs ?? 0) + 1;\n${doubling('"run " + globalThis.runs')}`;
  await guide.after(() => writeFileSync(course.fileOf('alpha'), counting), /but got +"?run 1/);
  await guide.after(() => guide.child.stdin.write('r\n'), /but got +"?run 1/);
});

test('polling notices a save', async () => {
  const course = toyCourse('alpha');
  const guide = await guideOn(course, '--poll');
  await guide.after(() => course.solve('alpha'), /tests pass/);
  expect(guide.output()).toContain('1 of 1 passed');
});

test('if Postgres dies in a run, it is started again', async () => {
  const course = new CourseCopy('pooled-state-leak');
  course.env.KATA_POSTGRES = 'embedded';
  const guide = await guideOn(course);
  course.solve('pooled-state-leak');
  await guide.after(() => {}, /tests pass/);

  const stop = `try { process.kill(${postmasterIn(course.env.TMPDIR)}, 'SIGQUIT'); } catch {}`;
  await guide.after(
    () =>
      course.edit(course.fileOf('pooled-state-leak'), (text) =>
        text.replace('await em.flush();', `$& ${stop}`),
      ),
    /PostgreSQL went away.*All \d+ tests pass/s,
  );

  guide.child.kill('SIGTERM');
  await eventually(() => expect(runsIn(course.env.TMPDIR)).toEqual([]));
});

test('two guides at once both keep their progress', async () => {
  const course = toyCourse('alpha', 'beta');
  const guides = await Promise.all([guideOn(course, 'alpha'), guideOn(course, 'beta')]);
  await Promise.all(
    ['alpha', 'beta'].map((slug, at) => guides[at].after(() => course.solve(slug), /tests pass/)),
  );
  expect((await course.run('list')).stdout).toContain('2 of 2 passed');
});

test('a damaged progress file is set aside, and the guide says so', async () => {
  const course = toyCourse('alpha');
  writeText(course.path('.kata/progress.json'), '{"version": 1, "kat');
  const guide = await guideOn(course);
  const aside = readdirSync(course.path('.kata')).find((name) => name.includes('damaged'));
  expect(guide.output()).toContain(aside);
});

test('with nobody to press keys, a pass moves on', async () => {
  const course = toyCourse('alpha', 'beta');
  const guide = await guideOn(course);
  guide.child.stdin.end();
  await guide.after(() => course.solve('alpha'), /tests pass.*Toy beta.*fails/s);
  expect(guide.child.exitCode).toBeNull();
});

test('in CI it checks once, and exits', async () => {
  const course = toyCourse('alpha');
  course.env.CI = 'true';
  expect(await course.run('start')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('Three doubled'),
  });
});
