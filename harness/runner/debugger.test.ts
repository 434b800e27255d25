import { once } from 'node:events';
import { setTimeout as pass } from 'node:timers/promises';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { readText, writeFiles, writeText } from '../course/files.ts';
import { recordStarter } from '../course/starters.ts';
import { eventually } from '../testing/eventually.ts';
import { doubling, toyCourse } from '../testing/toy-kata.ts';

/** Longer than every limit: of a wait on the wire, a test, a sweep's step and a silent worker. */
const breakMs = 17_000;

const tests = `import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { double } from './double.ts';

let isFirst = true;
async function ask(em, isHere) {
  await em.execute('select 1');
  // By now the test is waiting on a wire that is still.
  await new Promise((resolve) => setTimeout(resolve, 50));
  if (isHere && isFirst) { isFirst = false; debugger; }
  return em.execute('select 2');
}

test('twice two is four', async ({ shop, wire }) => {
  await wire.finished(ask(shop.newContext(), process.env.BREAK_IN === 'a story'));
  expect(double(2)).toBe(4);
});

const asking = scenario(() => ({
  actors: { asks: ({ em }) => ask(em, process.env.BREAK_IN === 'a sweep') },
  check: ({ calls }) => expect(calls).toHaveLength(1),
}));
test('twice three is six', ({ sweep }) => sweep.everyFault(asking, { faults: ['error'] }));
`;

function courseWithBreakpoint(place) {
  const course = toyCourse('alpha');
  course.solve('alpha');
  writeText(course.path('katas/00-toys/alpha/double.test.ts'), tests);
  course.env.BREAK_IN = place;
  return course;
}

/** Attaches, stands at the first `debugger` statement for a while, and goes on. */
async function sitAtBreakpoint(url) {
  const socket = new WebSocket(url).on('error', () => {});
  await once(socket, 'open');
  let id = 0;
  const send = (method) => socket.send(JSON.stringify({ id: ++id, method }));
  const stopped = new Promise((resolve) =>
    socket.on('message', (data) => {
      const { method, params } = JSON.parse(new TextDecoder().decode(data));
      if (method !== 'Debugger.paused') return;
      if (params.callFrames[0].functionName === 'ask') resolve();
      else send('Debugger.resume');
    }),
  );
  send('Debugger.enable');
  send('Runtime.runIfWaitingForDebugger');
  await stopped;
  // The time that passes is what is under test.
  await pass(breakMs);
  socket.close();
}

/** As an editor's debugger does, through NODE_OPTIONS. It takes the first worker that starts. */
async function guideUnderDebugger(place) {
  const course = courseWithBreakpoint(place);
  const urlFile = course.path('inspector-url');
  writeText(
    course.path('attach.cjs'),
    `const [inspector, fs] = [require('node:inspector'), require('node:fs')];
    if (process.argv[1]?.endsWith('forks.js') && !fs.existsSync(${JSON.stringify(urlFile)})) {
      inspector.open(0);
      fs.writeFileSync(${JSON.stringify(urlFile)}, inspector.url());
      inspector.waitForDebugger();
    }`,
  );
  course.env.NODE_OPTIONS = `--require ${JSON.stringify(course.path('attach.cjs'))}`;
  const guide = course.start('harness/bin/launch.js', 'start');
  await eventually(() => expect(readText(urlFile)).toMatch(/^ws:/));
  await sitAtBreakpoint(readText(urlFile));
  await eventually(() => expect(guide.output()).toMatch(/tests pass|save to rerun/));
  return guide.output();
}

async function vitestUnderDebugger() {
  const vitest = courseWithBreakpoint('a story').vitest(
    ...'run alpha --inspect-brk=127.0.0.1:0 --no-file-parallelism'.split(' '),
  );
  await eventually(() => expect(vitest.output()).toMatch(/ws:\S+\s/));
  await sitAtBreakpoint(/ws:\S+/.exec(vitest.output())[0]);
  await vitest.finished;
  return vitest.output();
}

/** As a long story does on a slow machine, it says nothing for longer than the usual limit. */
async function checkSlowTest() {
  const course = toyCourse('alpha');
  const { dir, testFile, path } = course.kata('alpha');
  course.edit(course.path(dir, testFile), (text) => text.replaceAll('500', '60_000'));
  recordStarter(course.root, path);
  const slowly = `new Promise((resolve) => setTimeout(resolve, n === 2 ? ${breakMs} : 0, n * 2))`;
  writeText(course.fileOf('alpha'), doubling(slowly));
  return (await course.run('check')).stdout;
}

test('no time limit fires at a breakpoint, or before a test’s own', async () => {
  const [slow, story, sweep, plain] = await Promise.all([
    checkSlowTest(),
    guideUnderDebugger('a story'),
    guideUnderDebugger('a sweep'),
    vitestUnderDebugger(),
  ]);
  expect(slow).toContain('2 of 2 tests pass');
  expect(story).toContain('All 2 tests pass');
  expect(sweep).toContain('All 2 tests pass');
  expect(plain).toContain('2 passed');
});

test('a library that is slow to load is not taken for an endless loop', async () => {
  const course = toyCourse('alpha');
  const folder = 'katas/node_modules/slow';
  const part = 'for (const { user } = process.cpuUsage(); process.cpuUsage().user < user + 1e6; );';
  const names = [1, 2, 3, 4, 5].map((it) => `./${it}.js`);
  writeFiles(course.path(folder), {
    ...Object.fromEntries(names.map((name) => [name, part])),
    'package.json': '{ "type": "commonjs" }',
    'index.js': names.map((name) => `require('${name}');`).join(''),
  });
  writeText(course.fileOf('alpha'), `import 'slow';\n${doubling('n * 2')}`);
  expect((await course.run('check')).stdout).toContain('2 of 2 tests pass');
});
