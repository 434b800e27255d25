import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import stringWidth from 'string-width';
import { describe, expect, inject, test } from 'vitest';
import { withConnection } from '../postgres/connect.ts';
import { isAlive } from '../postgres/run.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { eventually } from '../testing/eventually.ts';
import { postmasterIn, runsIn } from '../testing/runs.ts';
import { Terminal, hasTmux } from '../testing/terminal.ts';
import { doubling, toyCourse } from '../testing/toy-kata.ts';

describe.runIf(hasTmux)('in a terminal', () => {
  test('a learner sees a failure, fixes it, moves on, and resumes there', async () => {
    const course = new CourseCopy('pooled-state-leak', 'multi-save-retry');
    const terminal = new Terminal(course);
    await terminal.shows(/Test 2 of \d+ fails/);
    expect(terminal.screen()).toMatch(
      /0 of 2 passed.*Now and then.*Edit katas\/04-pooling\/pooled-state-leak\/context-pool.ts.*tenant = 'acme'/s,
    );
    terminal.press('i');
    await terminal.shows('Your goal');
    terminal.press('t');
    await terminal.shows('A connection to Postgres is slow to open');

    course.solve('pooled-state-leak');
    await terminal.shows(/1 of 2 passed.*All \d+ tests pass.*pooled context.*Read why: solutions/s);
    terminal.press('n');
    await terminal.shows('a checkout survives a deadlock');
    terminal.press('q');
    await terminal.shows('exit status 0\n icanon');

    // If a finished kata were checked again, this would bring the guide back to it.
    writeFileSync(course.fileOf('pooled-state-leak'), '}{');
    await new Terminal(course).shows(/1 of 2 passed.*a checkout survives a deadlock/s);
  });

  test('hints, the solution, reset and the list', async () => {
    const course = toyCourse('alpha', 'beta');
    const terminal = new Terminal(course);
    await terminal.shows('Three doubled.');

    terminal.press('h', 'h');
    await terminal.shows(/Hint 1 of 3.*Hint 2 of 3/s);
    terminal.press('s');
    await terminal.shows('Show the solution?');
    terminal.press('n');
    await terminal.shows('Test 2 of 2 fails');
    expect(terminal.screen()).not.toMatch(/n \* 2|Hint 3/);
    terminal.press('s', 'y');
    await terminal.shows(/^-.*n \* n;\n\+.*n \* 2;/m);

    writeFileSync(course.fileOf('alpha'), doubling('"my work"'));
    await terminal.shows('Test 1 of 2 fails');
    terminal.press('x', 'y');
    await terminal.shows(/Your code is in .kata\/backups\/alpha.*Test 2 of 2 fails/s);
    const [backup] = readdirSync(course.path('.kata/backups/alpha'));
    expect(readFileSync(course.path('.kata/backups/alpha', backup, 'double.ts'), 'utf8')).toContain(
      'my work',
    );

    terminal.paste('xyq');
    terminal.press('l', 'Down');
    await terminal.shows('> · beta');
    terminal.press('Enter');
    await terminal.shows(/Toy beta.*Test 2 of 2 fails/s);
  });

  test('a failed test’s database is kept, whatever runs next', async () => {
    const course = new CourseCopy('parallel-context');
    const terminal = new Terminal(course);
    await terminal.shows('fails.');
    terminal.press('d');
    await terminal.shows('psql "postgres://');
    const { address } = inject('postgres');
    const [line, database] = /psql ".*\/(\w+).*"/.exec(terminal.screen('-J'));
    expect(line).not.toContain(address.password);

    course.solve('parallel-context');
    await terminal.shows('tests pass');

    const { rows } = await withConnection({ ...address, database }, (client) =>
      client.query('select name, price from product order by id'),
    );
    expect(rows).toEqual([
      { name: 'Mug', price: 1 },
      { name: 'Teapot', price: 1100 },
    ]);
  });

  test('a small window scrolls, and NO_COLOR is obeyed', async () => {
    const terminal = new Terminal(new CourseCopy('parallel-context'), [], {
      columns: 36,
      rows: 16,
    });
    await terminal.shows(/^Parallel context +0\/1\n.*↓ \d+ more.*fails.*q quit/s);
    expect(terminal.screen('-e')).not.toContain('\u001B');
    terminal.press('NPage', 'NPage', 'NPage');
    await terminal.shows(/↑ \d+ more.*commit/s);
    expect(
      terminal
        .screen('-J')
        .split('\n')
        .filter((line) => stringWidth(line) > 36),
    ).toEqual([]);

    terminal.resize(80, 50);
    await terminal.shows(/0 of 1 passed.*A price that.*commit/s);
  });

  test.for(['Ctrl-C', 'closing it'])(
    '%s leaves nothing running, even in an endless loop',
    async (how) => {
      const course = toyCourse('alpha');
      course.env.KATA_POSTGRES = 'embedded';
      const marker = JSON.stringify(course.path('pid'));
      const spin = `{ process.getBuiltinModule('fs').writeFileSync(${marker}, String(process.pid)); for (;;); }`;
      writeFileSync(course.fileOf('alpha'), doubling(spin));
      const terminal = new Terminal(course);
      const worker = await eventually(() =>
        Number(/\d+/.exec(readFileSync(course.path('pid'), 'utf8'))[0]),
      );
      const processes = [worker, postmasterIn(course.env.TMPDIR)];

      if (how === 'Ctrl-C') terminal.press('C-c');
      else terminal.close();

      await eventually(() =>
        expect([runsIn(course.env.TMPDIR), processes.filter(isAlive)]).toEqual([[], []]),
      );
    },
  );
});
