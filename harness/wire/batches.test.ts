import { serialize } from 'pg-protocol';
import { expect } from 'vitest';
import { test } from '../testing/wire-test.ts';

const statement = (text) => [serialize.parse({ text }), serialize.bind(), serialize.execute()];
const pay = (id) => `update account set balance = 1 where id = ${id}`;

/** Sends frames as another driver would, and gives the tags and error codes of the replies. */
function send(client, frames, onCopy = () => {}) {
  const heard = [];
  return new Promise((resolve) =>
    client.query({
      submit: ({ stream }) => void stream.write(Buffer.concat(frames)),
      handleCopyInResponse: ({ stream }) => onCopy(stream),
      handleCommandComplete: ({ text }) => heard.push(text),
      handleError: ({ code }) => resolve([...heard, code]),
      handleReadyForQuery: () => resolve(heard),
    }),
  );
}

const batch = (...texts) => [...texts.flatMap(statement), serialize.sync()];

test('each of several statements before one Sync is recorded', async ({ wire, open, balances }) => {
  expect(await send(await open(), batch(pay(1), pay(3), pay(2)))).toEqual([
    'UPDATE 1',
    'UPDATE 0',
    'UPDATE 1',
  ]);
  expect(wire.statements()).toMatchObject([
    { sql: pay(1), tag: 'UPDATE 1', finished: true },
    { sql: pay(3), tag: 'UPDATE 0', finished: true },
    { sql: pay(2), tag: 'UPDATE 1', finished: true },
  ]);
  expect(await balances()).toEqual([1, 1]);
});

test('one of them can be held, while the earlier is not committed', async ({
  wire,
  open,
  balances,
}) => {
  const hold = wire.holdNext(/id = 2/);
  const sent = send(await open(), batch(pay(1), pay(2)));
  await hold.reached;
  expect(await balances()).toEqual([100, 100]);
  hold.release();
  await sent;
  expect(await balances()).toEqual([1, 1]);
});

test.for(['real', 'injected'])(
  'a %s error among them undoes the earlier, and skips the later',
  async (kind, { wire, open, balances }) => {
    const client = await open();
    if (kind === 'injected') wire.failNext(/id = 3/, '22012');
    const second = kind === 'real' ? 'update account set balance = 1 / 0' : pay(3);

    expect(await send(client, batch(pay(1), second, pay(2), pay(2)))).toEqual([
      'UPDATE 1',
      '22012',
    ]);

    await client.query('select 1');
    expect(wire.statements().map(({ sql }) => sql)).toEqual([pay(1), second, 'select 1']);
    expect(await balances()).toEqual([100, 100]);
  },
);

test.for([
  ['ends', '3\t7\n', serialize.copyDone(), 'COPY 1', [100, 100, 7]],
  ['has a bad row', 'x\ty\n', serialize.copyDone(), '22P02', [100, 100]],
  ['is given up', '3\t7\n', serialize.copyFail('no'), '57014', [100, 100]],
])(
  'a COPY in the extended protocol %s',
  async ([, row, end, reply, after], { wire, open, balances }) => {
    const client = await open();
    const feed = (stream) =>
      stream.write(Buffer.concat([serialize.copyData(Buffer.from(row)), end, serialize.sync()]));

    expect(await send(client, batch('copy account from stdin'), feed)).toEqual([reply]);

    await client.query('select 1');
    expect(wire.statements()).toMatchObject([{ finished: true }, { sql: 'select 1', rows: 1 }]);
    expect(await balances()).toEqual(after);
  },
);
