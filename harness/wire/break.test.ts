import { expect } from 'vitest';
import { test } from '../testing/wire-test.ts';
import { nth } from './statement.ts';

async function inOpenTransaction(open) {
  const client = await open();
  await client.query('begin');
  await client.query('update account set balance = 0 where id = 1');
  return client;
}

test('a cut before COMMIT saves nothing', async ({ wire, open, balances }) => {
  const client = await inOpenTransaction(open);
  wire.cutBefore(/^commit/);
  await expect(client.query('commit')).rejects.toThrow(/terminated|ECONNRESET/);
  expect(await balances()).toEqual([100, 100]);
  expect(wire.timeline()).toContain('commit ✗ connection cut before it was sent');
});

test('the wire is not still until a cut connection’s locks are gone', async ({ wire, open }) => {
  const rival = await open();
  for (let lock = 0; lock < 30; lock++) {
    const client = await open();
    // Postgres drops temporary tables as a session ends, and only then releases its locks.
    await client.query('create temporary table slow (note text primary key)');
    await client.query(`select pg_advisory_lock(7, ${lock})`);
    wire.cutBefore(/^select 1/);
    await client.query('select 1').catch(() => {});
    await wire.settled();
    const { rows } = await rival.query(`select pg_try_advisory_lock(7, ${lock}) as is_free`);
    expect(rows).toEqual([{ is_free: true }]);
  }
});

test('one connection is refused, and those around it are not', async ({ wire, open }) => {
  wire.refuseConnection(2);
  const first = await open();
  const third = open().catch((error) => (error.code === 'ECONNREFUSED' ? open() : undefined));
  for (const client of [await third, first]) await client.query('select 1');
  expect([wire.connectionsOpened, wire.timeline()]).toEqual([
    2,
    expect.stringContaining('refused'),
  ]);
});

test('after a crash nothing arrives, on any connection, until the restart', async ({
  wire,
  open,
  balances,
}) => {
  const client = await inOpenTransaction(open);
  const crash = wire.cutFrom(/^commit/);
  await expect(client.query('commit')).rejects.toThrow(/terminated|ECONNRESET/);
  await expect((await open()).query('select 1')).rejects.toThrow(/terminated|ECONNRESET/);
  crash.mend();
  await (await open()).query('update account set balance = 5 where id = 2');
  expect(await balances()).toEqual([100, 5]);
});

test('a cut after COMMIT saves everything, with the same error', async ({
  wire,
  open,
  balances,
}) => {
  const client = await inOpenTransaction(open);
  wire.cutAfter(/^commit/);
  await expect(client.query('commit')).rejects.toThrow(/terminated|ECONNRESET/);
  expect(await balances()).toEqual([0, 100]);
  expect(wire.timeline()).toContain('commit ✗ applied, but the reply was lost');
});

test('an injected error is the server’s own, and aborts the transaction', async ({
  wire,
  open,
  balances,
}) => {
  const client = await inOpenTransaction(open);
  wire.failNext(/^select/, '40001');
  await expect(client.query('select 1')).rejects.toMatchObject({ code: '40001' });
  await expect(client.query('select 1')).rejects.toMatchObject({ code: '25P02' });
  await client.query('commit');
  expect(await balances()).toEqual([100, 100]);
});

test('a COMMIT that fails ends the transaction, as a real one does', async ({
  wire,
  open,
  balances,
}) => {
  const client = await inOpenTransaction(open);
  wire.failNext(/^commit/, '40001');
  await expect(client.query('commit')).rejects.toMatchObject({ code: '40001' });
  await wire.settled();
  expect(wire.openTransactions).toBe(0);
  expect((await client.query('select 1')).rowCount).toBe(1);
  expect(await balances()).toEqual([100, 100]);
});

test('prepared statements can be failed, and used afterwards', async ({ wire, open }) => {
  const client = await open();
  const query = () => client.query({ name: 'one', text: 'select $1::int as n', values: [1] });
  for (const _ of ['before it is parsed', 'after']) {
    wire.failNext(/^select/, '53100');
    await expect(query()).rejects.toMatchObject({ code: '53100' });
    expect((await query()).rows).toEqual([{ n: 1 }]);
  }
});

test('a fault can be placed, repeated and mended', async ({ wire, open }) => {
  const client = await open();
  const codes = async (count) => {
    const results = [];
    while (results.length < count) {
      results.push(
        await client.query('select 1').then(
          () => 'ok',
          (error) => error.code,
        ),
      );
    }
    return results;
  };
  wire.failNext(nth(2, /^select/), '40001');
  wire.failNext(nth(3, /^select/), '40P01');
  expect(await codes(4)).toEqual(['ok', '40001', '40P01', 'ok']);

  const outage = wire.failNext(/^select/, '53100', { times: Infinity });
  expect(await codes(2)).toEqual(['53100', '53100']);
  outage.mend();
  expect([await codes(1), outage.hits]).toEqual([['ok'], 2]);
});

test('a code that is no SQLSTATE is refused', ({ wire }) => {
  expect(() => wire.failNext(/./, 'deadlock')).toThrow(/not the SQLSTATE/);
});

test('once the wire is closed, leftover code reaches nothing', async ({ wire, open }) => {
  const client = await open();
  await wire.close();
  await expect(client.query('select 1')).rejects.toThrow();
  await expect(open()).rejects.toThrow(/ECONNREFUSED/);
});

test('a COMMIT can still be on its way after its client has given up', async ({
  wire,
  open,
  balances,
}) => {
  const client = await inOpenTransaction(open);
  const commit = wire.cutDuring(/^commit/);
  await expect(client.query('commit')).rejects.toThrow(/terminated|ECONNRESET/);
  await wire.settled();
  expect(await balances()).toEqual([100, 100]);

  commit.release();
  await wire.settled();
  expect([await balances(), wire.openConnections]).toEqual([[0, 100], 0]);
});

test('idle connections can be cut, and those at work are spared', async ({ wire, open }) => {
  const inTransaction = await inOpenTransaction(open);
  const [idle, held, blocked] = [await open(), await open(), await open()];
  const hold = wire.holdNext(/^select 1/);
  const work = [held.query('select 1'), blocked.query('update account set balance = balance + 1')];
  await hold.reached;
  await wire.settled();

  wire.cutIdle();
  hold.release();

  expect(await Promise.all(work)).toMatchObject([{ rowCount: 1 }, { rowCount: 2 }]);
  for (const client of [idle, inTransaction])
    await expect(client.query('select')).rejects.toThrow();
  expect(wire.openConnections).toBe(2);
});
