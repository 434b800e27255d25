import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { eventually } from '../testing/eventually.ts';
import { Account, Entry, debit, pay, paying, swept, test } from '../testing/sweep-test.ts';
import { caseNamed, idOf } from './cases.ts';
import { everyFault } from './every-fault.ts';
import { everyLastingFault } from './every-lasting-fault.ts';
import { everyOverlap } from './every-overlap.ts';
import { bounds } from './steps.ts';

const errors = everyFault({ faults: ['error'] });
const check = () => {};

test('a sweep that had nothing to try fails', async ({ shop, wire }) => {
  const idle = paying(async () => 'nothing');
  await expect(swept({ shop, wire }, idle, everyFault())).rejects.toThrow('had nothing to try');
});

test('the same code gives the same cases and steps, though it works in parallel', async ({
  shop,
  wire,
}) => {
  const parallel = ({ em }) =>
    Promise.allSettled([em.fork().count(Entry), pay({ em }), em.fork().count(Account)]);
  const recorded = async () => {
    const timelines = [];
    const toy = paying(parallel, {
      check: () => timelines.push(wire.statements().map((it) => [it.connection, it.sql])),
    });
    return { ...(await swept({ shop, wire }, toy, everyOverlap({ faults: [] }))), timelines };
  };
  const first = await recorded();
  expect(first.ids.length).toBeGreaterThan(15);
  expect(new Set(first.ids).size).toBe(first.ids.length);
  expect(await recorded()).toEqual(first);
});

test('every set of choices is tried once, the plainest first', async ({ shop, wire }) => {
  const seen = [];
  const toy = ({ oneOf }) => {
    const size = oneOf({ small: 's', large: 'l' });
    const colour = size === 's' ? oneOf({ red: 'r', green: 'g', blue: 'b' }) : '';
    return {
      actors: { counts: ({ em }) => em.count(Entry) },
      check: ({ faults }) => seen.push(size + colour + '!'.repeat(faults.length)),
    };
  };
  await swept({ shop, wire }, toy, errors);
  expect(seen).toEqual(['sr', 'l', 'sg', 'sb', 'sr!', 'l!', 'sg!', 'sb!']);
});

test('a failing case can be run alone by its id', async ({ shop, wire }) => {
  const toy = paying(({ em }) => em.fork().transactional((tx) => debit(tx, false)));
  const { failure } = await swept({ shop, wire }, toy, everyOverlap());
  expect(failure.words).toBe(
    'Ada pays. The reply to Ada’s step 2 (select account) is held. Meanwhile Ben pays.',
  );

  const again = await swept({ shop, wire }, toy, everyOverlap(), caseNamed(failure.id));
  expect(again.ids).toEqual([failure.id]);
  expect([again.failure.words, again.failure.steps]).toEqual([failure.words, failure.steps]);
});

test('an id is read as it was written, and nonsense is no case', () => {
  const id = '0-2.hold3.other-lost-reply12';
  expect(idOf(caseNamed(id))).toBe(id);
  expect(['', 'hold3', '0.hold', '0.melt3', '0..hold3'].map(caseNamed)).toEqual(
    Array(5).fill(undefined),
  );
});

test.for([
  [100, bounds.mostPlaces],
  [2000, bounds.fewestPlaces],
])(
  'a run of %i statements is tried at %i of them, its last among them',
  async ([count, places], { shop, wire }) => {
    const chatty = async ({ em }) => {
      for (let sent = 1; sent < count; sent++) await em.execute('select 1');
      await em.count(Entry);
    };
    const { ids, failure } = await swept({ shop, wire }, paying(chatty), errors);
    expect([failure, ids.length - 1, ids.at(-1)]).toEqual([undefined, places, `0.error${count}`]);
  },
);

test('code that never stops sending statements fails', async ({ shop, wire }) => {
  const endless = async (_, { outside }) => {
    for (let sent = 0; sent < 30_000; sent++) await outside('the mailer');
  };
  const { failure } = await swept({ shop, wire }, paying(endless), errors);
  expect(failure.error.message).toMatch('More than 20000 steps');
});

test('a back-off of most of a minute is skipped, and the clock is put back', async ({
  shop,
  wire,
}) => {
  const original = [setTimeout, Date.now];
  const waits = [];
  const patient = async (caller) => {
    const start = Date.now();
    await sleep(25_000);
    await new Promise((resolve) => setTimeout(resolve, 25_000));
    waits.push(Date.now() - start);
    return pay(caller);
  };
  const { ids, failure } = await swept({ shop, wire }, paying(patient), errors);
  expect([failure, ids.length, Math.min(...waits) > 49_900]).toEqual([undefined, 5, true]);
  expect([setTimeout, Date.now]).toEqual(original);
});

test.for([
  ['a transaction is still open', ({ em }) => em.fork().begin()],
  [
    'a connection has not gone back',
    async ({ em }) => (await em.getConnection().getNativeClient()).connect(),
  ],
  ['still holds an advisory lock', ({ em }) => em.execute('select pg_advisory_lock(7)')],
  [
    'nobody catches would end the process: oops',
    async () => void Promise.reject(new Error('oops')),
  ],
  ['Ada never gets an answer: no statement is under way', () => new Promise(() => {})],
  [
    'connection 1 is idle in a transaction; connection 2 waits for connection 1’s lock at select account',
    ({ em }) => em.fork().transactional((tx) => debit(tx).then(() => pay({ em }))),
  ],
])('whatever a kata checks, it fails if %s', async ([message, act], { shop, wire }) => {
  const { failure } = await swept({ shop, wire }, paying(act, { check }), errors);
  expect(failure.error).toMatchObject({
    name: 'AssertionError',
    message: expect.stringContaining(message),
  });
});

test('code that is still retrying when its case fails is let end', async ({ shop, wire }) => {
  let running = 0;
  const stubborn = async (caller) => {
    running++;
    while (!(await pay(caller).catch(() => false))) await sleep(20);
    running--;
    return 'paid';
  };
  const { failure } = await swept({ shop, wire }, paying(stubborn), everyLastingFault());
  expect([failure.error.message, running]).toEqual([expect.stringContaining('give up'), 0]);
});

test('an answer that does not wait for a step comes before it', async ({ shop, wire }) => {
  const late = [];
  const hasty = async ({ em }) => void em.count(Entry).catch(() => {});
  await swept(
    { shop, wire },
    paying(hasty, { check: ({ afterAnswer }) => late.push(afterAnswer.map(({ name }) => name)) }),
    errors,
  );
  expect(late).toEqual([['count entry'], ['count entry']]);
});

test('what must hold throughout is checked between steps', async ({ shop, wire }) => {
  const undoing = async ({ em }) => em.nativeDelete(Entry, await em.insert(Entry, {}));
  const throughout = async () => expect(await shop.all('entry')).toEqual([]);
  const { failure } = await swept({ shop, wire }, paying(undoing, { check, throughout }), errors);
  expect(failure.id).toBe('0');
});

test('a backend is handed on with nothing of its session, and only for the password', async ({
  shop,
  wire,
}) => {
  const seen = [];
  const act = async ({ em }) => {
    const [session] = await em.execute(
      `select pg_backend_pid() as pid, current_setting('work_mem') as memory`,
    );
    seen.push(session);
    await em.execute(`set work_mem = '77MB'`);
    await em.count(Account);
  };
  const strangers = [];
  const toy = async (stage) => {
    if (seen.length === 4) {
      const orm = shop.newOrm({ password: 'not the password' });
      strangers.push(
        await orm.em
          .fork()
          .count(Account)
          .catch(() => 'refused'),
      );
    }
    return paying(act, { check })(stage);
  };
  await swept({ shop, wire }, toy, everyOverlap({ faults: [] }));

  expect(seen[2]).toEqual(seen[0]);
  expect(new Set(seen.map(({ pid }) => pid)).size).toBeLessThan(seen.length / 2);
  expect(strangers).toEqual(['refused']);

  await wire.close();
  const pids = seen.map(({ pid }) => pid);
  const left = () => shop.sql('select from pg_stat_activity where pid = any ($1)', [pids]);
  await eventually(async () => expect(await left()).toEqual([]));
});
