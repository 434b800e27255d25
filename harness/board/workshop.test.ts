import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { report, watchBoard } from '../testing/board.ts';
import { eventually } from '../testing/eventually.ts';
import { toyCourse } from '../testing/toy-kata.ts';

const launch = (course, ...args) => course.start('harness/bin/launch.js', ...args);

async function hostOn(course, ...args) {
  const host = launch(course, 'host', ...args);
  await eventually(() => expect(host.output()).toContain('Ctrl-C'));
  const [viewLink, joinLink] = host.output().match(/http:\S+/g);
  return { ...host, viewLink, joinLink };
}

test('a guide takes the board’s agenda and reports to the board, which fills again after a restart', async () => {
  const course = toyCourse('alpha', 'beta', 'gamma');
  writeFileSync(course.path('mine.yaml'), '- gamma\n- alpha\n');
  const host = await hostOn(course, '--agenda', 'mine.yaml');
  expect(host.joinLink).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const guide = launch(course, 'start', '--join', host.joinLink, '--name', 'Kim');
  await eventually(() => expect(guide.output()).toMatch(/Toy gamma.*0 of 2 passed/));

  guide.child.stdin.write('h?\n');
  const stuck = {
    stuck: [{ kata: 'Toy gamma', test: 'twice three is six' }],
    help: [{ name: 'Kim', hints: 1 }],
  };
  const view = await watchBoard(host.viewLink);
  await eventually(() => expect(view()).toMatchObject(stuck));

  host.child.kill('SIGKILL');
  course.solve('gamma');
  await eventually(() =>
    expect(guide.output()).toMatch(/(?=.*tests pass)(?=.*board does not answer)/s),
  );
  await hostOn(course);

  const again = await watchBoard(host.viewLink);
  await eventually(() =>
    expect(again()).toMatchObject({ total: 1, help: [], katas: [{}, {}, { passed: 1 }] }),
  );
  await eventually(() => expect(guide.output()).toContain('following the whole course'));
  expect(await course.run('host')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('another --port'),
  });
});

test('an attendee’s own agenda wins, and katas that their course lacks are passed over', async () => {
  const newer = toyCourse('alpha', 'beta', 'gamma');
  writeFileSync(newer.path('room.yaml'), '- gamma\n- beta\n');
  const { joinLink } = await hostOn(newer, '--agenda', 'room.yaml');
  const course = toyCourse('alpha', 'beta');
  writeFileSync(course.path('mine.yaml'), '- alpha\n');

  const joined = launch(course, 'start', '--join', joinLink, '--name', 'Kim');
  const own = launch(course, 'start', '--agenda', 'mine.yaml', '--join', joinLink, '--name', 'Ola');

  await eventually(() => expect(joined.output()).toMatch(/lacks 1.*Toy beta.*0 of 1 passed/s));
  await eventually(() => expect(own.output()).toMatch(/Toy alpha.*0 of 1 passed/));
  expect((await report(joinLink, {})).status, 'An older guide gets the answer that it knows').toBe(
    204,
  );
});

test('a board that never answers delays nothing, and is sent nothing of the learner’s', async () => {
  const bodies = [];
  const board = createServer(
    (request) =>
      void text(request).then(
        (body) => bodies.push(JSON.parse(body)),
        () => {},
      ),
  );
  await once(board.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => board.close().closeAllConnections());
  const course = toyCourse('alpha');
  course.edit(course.path('katas/00-toys/alpha/double.test.ts'), (source) =>
    source.replace('twice three', 'my secret'),
  );
  const link = `http://127.0.0.1:${board.address().port}/join/${'a'.repeat(32)}`;

  const guide = launch(course, 'start', '--join', link, '--name', 'Kim');
  await eventually(() => expect(guide.output()).toContain('my secret'));
  guide.child.stdin.write('?\n');
  await eventually(() =>
    expect(bodies.at(-1)).toEqual({
      name: 'Kim',
      kata: 'alpha',
      hints: 0,
      needsHelp: true,
      passed: [],
    }),
  );
  guide.child.stdin.write('q\n');

  expect((await guide.finished).status).toBe(0);
});

test.for([
  [['start', '--join', 'board'], /not given a join link/],
  [['start', '--join', `http://127.0.0.1:1/join/${'a'.repeat(32)}`], /needs --name/],
  [['start', '--name', 'Kim'], /Add --join/],
  [['host', '--interface', 'absent0'], /no interface "absent0"/],
  [['host', '--port', 'eighty'], /not a port/],
])('%j is wrong usage', async ([args, message]) => {
  expect(await toyCourse('alpha').run(...args)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});
