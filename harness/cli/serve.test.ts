import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { expect, inject, onTestFinished, test } from 'vitest';
import { withConnection } from '../postgres/connect.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { eventually } from '../testing/eventually.ts';
import { runsIn } from '../testing/runs.ts';

/** The command lines of a process and its children, where the system shows them as files. */
function commandLinesOf(pid: number | string): string[] {
  const children = `/proc/${pid}/task/${pid}/children`;
  if (!existsSync(children)) return [];
  const pids = readFileSync(children, 'utf8').split(' ').filter(Boolean);
  return [readFileSync(`/proc/${pid}/cmdline`, 'utf8'), ...pids.flatMap(commandLinesOf)];
}

test('serve opens the shop, says why when it cannot, and leaves nothing behind', async () => {
  const course = new CourseCopy('pooled-state-leak', 'black-friday');
  const { address } = inject('postgres');
  const temporary = String(course.env.TMPDIR);
  const refused = (text: string) => ({ status: 2, stderr: expect.stringContaining(text) });

  const other = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void other.close());
  await once(other, 'listening');
  const port = String((other.address() as AddressInfo).port);

  expect(await course.run('serve')).toMatchObject(refused('kata -- serve black-friday'));
  expect(await course.run('serve', 'black', '--port', 'x')).toMatchObject(refused('not a port'));
  expect(await course.run('serve', 'black', '--port', port)).toMatchObject(refused('is in use'));
  await once(other.close(), 'close');

  // On Windows, one process can only kill another outright.
  const polite = process.platform === 'win32' ? [] : (['SIGINT', 'SIGTERM'] as const);
  for (const signal of [...polite, 'SIGKILL'] as const) {
    const options = signal === 'SIGKILL' ? ['--port', port] : [];
    const serving = course.start('harness/bin/launch.js', 'serve', 'black-friday', ...options);
    await eventually(() => expect(serving.output()).toContain('curl '));
    const url = /curl (http:\/\/127\.0\.0\.1:\d+)/.exec(serving.output())?.[1];
    if (options.length > 0) expect(url).toBe(`http://127.0.0.1:${port}`);

    const order = await fetch(`${url}/house/orders`, {
      method: 'POST',
      headers: { 'x-customer': '1', 'content-type': 'application/json' },
      body: JSON.stringify({ productId: 1, quantity: 2 }),
    });
    expect(await order.json()).toEqual({ orderId: 1 });
    const commandLines = commandLinesOf(Number(serving.child.pid));
    const runId = runsIn(temporary)[0]?.split('-').at(-1);

    // A terminal sends Ctrl-C to the whole group, and `kill` sends to one process.
    if (signal === 'SIGINT') serving.signal(signal);
    else serving.child.kill(signal);

    expect((await serving.finished).status).toBe(signal === 'SIGKILL' ? null : 0);
    await expect(fetch(`${url}/house/products`)).rejects.toThrow();
    await eventually(() => expect(runsIn(temporary)).toEqual([]));
    const { rows } = await withConnection(address, (client) =>
      client.query('select from pg_database where starts_with(datname, $1)', [`kata_${runId}_`]),
    );
    expect(rows).toEqual([]);
    const shown = [serving.output(), ...commandLines].join('\n');
    expect(shown).not.toContain('postgres://');
    // A short password, such as "shop", could appear by chance.
    if (address.password.length > 11) expect(shown.includes(address.password)).toBe(false);
  }

  course.edit(course.fileOf('black-friday'), (text) => `throw new Error('a slip');\n${text}`);
  const broken = await course.run('serve', 'black-friday');
  expect(broken).toMatchObject(refused('a slip'));
  expect(broken).toMatchObject(refused('reset black-friday'));
  expect(runsIn(temporary)).toEqual([]);
});
