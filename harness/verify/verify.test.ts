import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { listFiles, readText } from '../course/files.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { addToyKata, doubling } from '../testing/toy-kata.ts';
import { Testbed } from './testbed.ts';
import { prove } from './verify.ts';

async function objectionsTo(kata) {
  await using testbed = await Testbed.open(inject('postgres'));
  return (await prove(testbed, kata)).objections;
}

const plusTwo = doubling('n + 2');

test.for([
  ['a starter that passes', { starter: doubling('2 * n') }, /^starter: it passes/],
  [
    'a starter that cannot be imported',
    { starter: `import './absent.ts';\n${plusTwo}` + '\n' },
    /^starter: .*an import error/,
  ],
  [
    'a starter that times out',
    { starter: doubling('(n === 2 ? 4 : new Promise(() => {}))') },
    /^starter: .*a timeout/,
  ],
  [
    'a starter that throws',
    { starter: doubling('(n === 2 ? 4 : JSON.parse(""))') },
    /^starter: .*an error: SyntaxError/,
  ],
  [
    'a starter that fails for another reason',
    { says: 'Nine' },
    /^starter: it should first fail .* saying "Nine"/,
  ],
  [
    'a wrong fix that survives',
    { wrong: [plusTwo, doubling('n << 1')] },
    /^wrong\/fix-2: .*passes every test/,
  ],
  [
    'a wrong fix that another test catches',
    { wrong: [plusTwo, doubling('6')] },
    /^wrong\/fix-2: it should fail "twice three/,
  ],
  [
    'a wrong fix that does not compile',
    { wrong: [plusTwo, doubling('(')] },
    /^wrong\/fix-2: .*an import error/,
  ],
  [
    'a correct fix that is rejected',
    { also: [plusTwo] },
    /^also\/fix-1: it is a correct fix, but fails "twice three/,
  ],
  ['a solution that fails', { solution: plusTwo }, /^solution: /],
  ['too few wrong fixes', { wrong: [plusTwo] }, /at least two wrong fixes/],
])('it objects to %s, and to nothing else', async ([, toy, objection]) => {
  const kata = addToyKata(scratchFolder(), 'toy', toy);
  expect(await objectionsTo(kata)).toEqual([expect.stringMatching(objection)]);
});

test('it names a patch that no longer applies', async () => {
  const kata = addToyKata(scratchFolder(), 'toy');
  const edited = { ...kata, starter: { ...kata.starter, 'double.ts': doubling('n ** 2') } };
  expect(await objectionsTo(edited)).toEqual([expect.stringMatching(/fix-1.patch does not apply/)]);
});

async function scaffolded() {
  const course = new CourseCopy('pooled-state-leak');
  await course.run('new', '04-pooling/restock');
  const inSolution = (file) => course.path('solutions/04-pooling/restock', file);
  return { kata: course.kata('restock'), inSolution };
}

test('it objects to a sweep that catches nothing new', async () => {
  const { kata, inSolution } = await scaffolded();
  rmSync(inSolution('wrong/ignore-errors.patch'));
  expect(await objectionsTo(kata)).toEqual([
    expect.stringMatching(/a sweep or a property is needed/),
  ]);
});

test('it objects to a property that cannot tell its cases', async () => {
  const { kata } = await scaffolded();
  kata.starter[kata.testFile] += `
import * as fc from 'fast-check';
test('untold', ({ checkProperty }) => checkProperty(fc.property(fc.nat(), (n) => n >= 0), { runs: 1 }));`;
  expect(await objectionsTo(kata)).toEqual([expect.stringMatching(/"untold" needs "tell"/)]);
});

test('a solution must pass its own tests, which no other fix meets', async () => {
  const kata = addToyKata(scratchFolder(), 'toy', { also: [doubling('(n > 9 ? 0 : n + n)')] });
  const expecting = (twenty) =>
    writeFileSync(
      join(kata.root, 'solutions', kata.path, 'beyond.test.ts'),
      `import { expect, test } from 'vitest';
       import { double } from './double.ts';
       test('ten', () => expect(double(10), 'Ten doubled').toBe(${twenty}));`,
    );
  expecting(20);
  expect(await objectionsTo(kata)).toEqual([]);
  expecting(21);
  expect(await objectionsTo(kata)).toEqual([expect.stringMatching(/^beyond: .*Ten doubled/)]);
});

test('the command passes whatever the learner has done, and writes none of their files', async () => {
  const course = new CourseCopy();
  for (const slug of ['solved', 'broken', 'deleted']) addToyKata(course.root, slug);
  course.solve('solved');
  for (const file of [
    '00-toys/broken/double.ts',
    '00-toys/broken/double.test.ts',
    'shop/entities.ts',
  ]) {
    writeFileSync(course.path('katas', file), '}{');
  }
  rmSync(course.path('katas/00-toys/deleted'), { recursive: true });
  const written = () =>
    listFiles(course.path('katas')).map((file) => [
      file,
      statSync(course.path('katas', file)).ctimeMs,
    ]);
  const before = written();

  expect(await course.run('verify')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('3 passed, 0 failed'),
  });
  expect(written()).toEqual(before);

  const { status, stderr } = await course.run('snapshot', '--check');
  expect(status).toBe(1);
  expect(stderr).toMatch(
    /broken\/double.ts.*deleted\/double.ts.*solved\/double.ts.*shop\/entities/s,
  );
});

test('the command exits with 1 for an unsound kata', async () => {
  const course = new CourseCopy();
  addToyKata(course.root, 'toy', { also: [plusTwo] });
  expect(await course.run('verify')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('also/fix-1'),
  });
  expect((await course.run('snapshot', '--check')).status).toBe(0);
});

test('an error from this stack must have been seen, and one from another need not', async () => {
  const kata = addToyKata(scratchFolder(), 'toy');
  const readme = join(kata.root, 'solutions', kata.path, 'README.md');
  const errors = [
    { from: 'Node', text: 'Three doubled' },
    { from: 'Postgres', text: 'sorry, too many clients already' },
    { from: 'Prisma', text: 'Transaction already closed' },
    { from: 'Postgres', text: 'sorry, too many clients today' },
  ];
  writeFileSync(readme, readText(readme).replace('\n', `\nerrors: ${JSON.stringify(errors)}\n`));
  expect(await objectionsTo(kata)).toEqual([expect.stringMatching(/clients today" is listed/)]);
});
