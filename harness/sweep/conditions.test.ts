import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { Account, Entry, debit, pay, paying, swept, test } from '../testing/sweep-test.ts';
import { crowd } from './crowd.ts';
import { everyFault } from './every-fault.ts';
import { everyHangUp } from './every-hang-up.ts';
import { everyLastingFault } from './every-lasting-fault.ts';
import { everyOverlap } from './every-overlap.ts';

const conditions = {
  fault: everyFault(),
  lasting: everyLastingFault(),
  overlap: everyOverlap({ faults: [] }),
  'hang-up': everyHangUp({ faults: [], early: true }),
  crowd: crowd(),
};

const retrying = (isWorthIt, attempts) => async (caller) => {
  for (let attempt = 1; ; attempt++) {
    try {
      return await pay(caller);
    } catch (error) {
      if (!isWorthIt(error) || attempt === attempts) throw error;
    }
  }
};
const isDeadlock = (error) => error.code === '40P01';

const queues = new WeakMap();

test.for([
  ['no condition', pay, []],
  ['fault', retrying((error) => error.code === 'ECONNRESET', 2), ['fault']],
  ['lasting', retrying(isDeadlock, Infinity), ['lasting']],
  [
    'overlap',
    ({ em, orm }) => {
      const turn = (queues.get(orm) ?? Promise.resolve()).then(() =>
        em.fork().transactional((tx) => debit(tx, false)),
      );
      queues.set(
        orm,
        turn.catch(() => {}),
      );
      return turn;
    },
    ['overlap'],
  ],
  [
    'hang-up',
    async (caller) => {
      await pay(caller);
      caller.signal.throwIfAborted();
      return 'paid';
    },
    ['hang-up'],
  ],
  [
    'crowd',
    ({ em }) =>
      em.fork().transactional((tx) =>
        em
          .fork()
          .count(Entry)
          .then(() => debit(tx)),
      ),
    ['crowd'],
  ],
])('code whose flaw needs %s fails under that alone', async ([, act, expected], { shop, wire }) => {
  const failed = [];
  for (const [name, condition] of Object.entries(conditions)) {
    if ((await swept({ shop, wire }, paying(act), condition)).failure) failed.push(name);
  }
  expect(failed).toEqual(expected);
});

test.for([
  ['error', /disk full/, 100],
  ['deadlock', /deadlock detected/, 100],
  ['serialization', /could not serialize/, 100],
  ['cut', /Connection terminated/, 100],
  ['lost-reply', /Connection terminated/, 99],
  ['reset', /ECONNRESET/, 99],
  ['late', /Connection terminated/, 99],
  ['crash', /Connection terminated/, 100],
])('at a commit, %s is the real thing', async ([kind, message, balance], { shop, wire }) => {
  const seen = [];
  const check = async ({ faults: [fault], outcomes: [outcome], isInDoubt }) => {
    if (fault?.step.name !== 'commit') return;
    seen.push({ outcome, isInDoubt, balance: (await shop.get('account', 1)).balance });
  };
  await swept({ shop, wire }, paying(pay, { check }), everyFault({ faults: [kind] }));
  expect(seen).toEqual([
    { outcome: expect.stringMatching(message), isInDoubt: balance === 99, balance },
  ]);
});

test('an outside call is a step that can throw, unless it is only slow', async ({ shop, wire }) => {
  const mailing = (canFail) =>
    paying(async (caller, { outside }) => {
      await pay(caller);
      await outside('the mailer', { canFail });
      return 'paid';
    });
  const condition = everyFault({ faults: ['error', 'outside'] });
  expect((await swept({ shop, wire }, mailing(true), condition)).failure.words).toBe(
    'Ada pays. Ada’s step 6 (the mailer) throws.',
  );
  expect((await swept({ shop, wire }, mailing(false), condition)).failure).toBeUndefined();
});

test('a second fault finds code that survives only one', async ({ shop, wire }) => {
  const check = ({ outcomes }) => expect(outcomes).toEqual(['paid']);
  const tried = async (attempts, upTo) => {
    const toy = paying(retrying(isDeadlock, attempts), { check });
    return (await swept({ shop, wire }, toy, everyFault({ faults: ['deadlock'], upTo }))).failure
      ?.id;
  };
  expect([await tried(2, 1), await tried(2, 2), await tried(3, 2), await tried(3, 3)]).toEqual([
    undefined,
    '0.deadlock2.deadlock5',
    undefined,
    '0.deadlock2.deadlock5.deadlock8',
  ]);
});

test('a fault can last from after a commit whose reply was lost', async ({ shop, wire }) => {
  const seen = [];
  const check = ({ faults }) => seen.push(faults.map(({ kind, step }) => `${kind} ${step.name}`));
  const toy = paying(
    retrying(() => true, 3),
    { check },
  );
  await swept({ shop, wire }, toy, everyLastingFault({ afterDoubt: true }));
  expect(seen).toHaveLength(6);
  expect(seen[2]).toEqual([
    'lost-reply commit',
    'deadlock select account',
    'deadlock select account',
  ]);
});

test('a late commit outlasts a pause', async ({ shop, wire }) => {
  const pausing = (caller) =>
    pay(caller).catch(async () => {
      await sleep(1000);
      return (await caller.em.fork().count(Entry)) > 0 ? 'paid' : pay(caller);
    });
  const tried = async (kind) =>
    (await swept({ shop, wire }, paying(pausing), everyFault({ faults: [kind] }))).failure?.id;
  expect([await tried('lost-reply'), await tried('late')]).toEqual([undefined, '0.late5']);
});

test('a used context finds what a rollback leaves in it', async ({ shop, wire }) => {
  const onRequest = ({ em }) => em.transactional((tx) => debit(tx));
  const loads = ({ em }) => em.findOneOrFail(Account, 1);
  const tried = async (...toy) =>
    (await swept({ shop, wire }, paying(...toy), everyFault({ faults: ['error'] }))).failure?.words;

  expect(await tried(onRequest)).toBeUndefined();
  expect(await tried(pay, { loads })).toBeUndefined();
  expect(await tried(onRequest, { loads })).toMatch(
    /^The request has already loaded .* fails with a full disk\.$/,
  );
});

test('a request’s own change is tried, and flushed at its end', async ({ shop, wire }) => {
  const changes = ({ em }) => em.create(Account, { balance: 5 });
  const check = async ({ hasOwnWork }) =>
    expect(await shop.all('account')).toHaveLength(hasOwnWork ? 2 : 1);
  const clearing = (caller) => (caller.em.clear(), pay(caller));
  const tried = async (act) =>
    (
      await swept(
        { shop, wire },
        paying(act, { changes, check }),
        everyFault({ faults: ['error'] }),
      )
    ).failure?.words;

  expect(await tried(pay)).toBeUndefined();
  expect(await tried(clearing)).toBe('The request has a change of its own to save. Ada pays.');
});

test('the call afterwards finds state that a failure has left', async ({ shop, wire }) => {
  const toy = async (stage) => {
    let last = Promise.resolve();
    const act = (caller) => (last = last.then(() => pay(caller)));
    const afterwards = () => expect(act({ em: shop.newContext() })).resolves.toBe('paid');
    return paying(act, { afterwards })(stage);
  };
  expect((await swept({ shop, wire }, toy, everyFault({ faults: ['error'] }))).failure.id).toBe(
    '0.error2',
  );
});

test('a held step that then fails finds code that skips a locked row', async ({ shop, wire }) => {
  const skipping = ({ em }) =>
    em.fork().transactional(async (tx) => {
      const free = await tx.execute(
        'select from account where balance = 100 for update skip locked',
      );
      return free.length > 0 ? debit(tx) : 'done already';
    });
  const check = async ({ outcomes }) => {
    if (outcomes.includes('done already')) expect(await shop.all('entry')).toHaveLength(1);
  };
  const tried = async (options) =>
    (await swept({ shop, wire }, paying(skipping, { check }), everyOverlap(options))).failure
      ?.words;

  expect(await tried({ faults: [] })).toBeUndefined();
  expect(await tried()).toMatch(
    /When it is let go, that step fails with a full disk\. Meanwhile Ben pays/,
  );
});

test('holding both callers finds a variable that each saves and restores', async ({
  shop,
  wire,
}) => {
  let current;
  const act = async ({ em, name }) => {
    const before = current;
    current = name;
    await em.count(Entry);
    const seen = current;
    current = before;
    return seen;
  };
  const check = ({ outcomes }) => expect(outcomes).toEqual(['Ada', 'Ben']);
  const { failure } = await swept({ shop, wire }, paying(act, { check }), conditions.overlap);
  expect(failure.words).toMatch(/Ben is held before step 1 \(count entry\)\. Ada goes on first\.$/);
});

test('a rival stays slow for seconds, so code that polls for a moment gives up', async ({
  shop,
  wire,
}) => {
  const payIfFree = async (tx) =>
    (await tx.execute('select from account for update skip locked')).length > 0 && debit(tx);
  const polling =
    (attempts) =>
    async ({ em }) => {
      for (let attempt = 1; attempt <= attempts; attempt++) {
        if (await em.fork().transactional(payIfFree)) return 'paid';
        await sleep(500);
      }
      return 'busy';
    };
  const check = ({ outcomes }) => expect(outcomes).toEqual(['paid', 'paid']);
  const tried = async (attempts) =>
    (await swept({ shop, wire }, paying(polling(attempts), { check }), conditions.overlap)).failure
      ?.id;

  expect([await tried(4), await tried(20)]).toEqual(['0.reply2', undefined]);
});

test('a crowd of cuts empties a pool that one cut does not', async ({ shop, wire }) => {
  const { failure } = await swept({ shop, wire }, paying(pay), crowd({ faults: ['cut'] }));
  expect(failure.error.message).toBe(
    'Kit never gets an answer: 1 caller waits for the pool, which has lent out all its connections (10).',
  );
  expect(failure.steps.map(({ text }) => text)).toContain(
    'a caller waits for the pool, which has lent out all its connections (10)',
  );
});

test('a crowd at an outside call shows whether connections are held there', async ({
  shop,
  wire,
}) => {
  const check = ({ hasWaited }) => expect(hasWaited).toBe(false);
  const inside = ({ em }, { outside }) => em.fork().transactional(() => outside('the bank'));
  const after = ({ em }, { outside }) => em.count(Entry).then(() => outside('the bank'));
  const tried = async (act) =>
    (await swept({ shop, wire }, paying(act, { check }), crowd())).failure?.id;

  expect([await tried(inside), await tried(after)]).toEqual(['0.hold2', undefined]);
});

test('a caller can leave in the queue of a full pool', async ({ shop, wire }) => {
  const checkingOnce = async (caller) => (caller.signal.aborted ? 'left' : pay(caller));
  const check = ({ calls: [call], held }) =>
    expect(call.hasHungUp && held.length === 0 && call.outcome).not.toBe('paid');
  const { failure } = await swept(
    { shop, wire },
    paying(checkingOnce, { check }),
    conditions['hang-up'],
  );
  expect(failure.words).toBe(
    'Other requests hold every connection in the pool. Ada pays. Ada hangs up.',
  );
});

test('a step can fail after the caller has left', async ({ shop, wire }) => {
  const careless = async (caller) => {
    await caller.em.count(Entry);
    const hasLeft = caller.signal.aborted;
    return pay(caller).catch((error) => (hasLeft ? 'paid' : Promise.reject(error)));
  };
  const { failure } = await swept({ shop, wire }, paying(careless), everyHangUp());
  expect(failure.words).toMatch(/Ada hangs up\. Ada’s step 6 \(commit\) fails with a full disk\.$/);
});

test('each fetch of a cursor is a step', async ({ shop, wire }) => {
  const seen = [];
  const toy = async () => {
    await shop.sql('insert into entry select from generate_series(1, 250)');
    let rows = 0;
    return {
      actors: {
        async streams({ em }) {
          for await (const _ of em.stream(Entry, { chunkSize: 100 })) rows++;
        },
      },
      check: ({ calls: [call] }) => seen.push([rows, call.hasFailed]),
    };
  };
  await swept({ shop, wire }, toy, everyFault({ faults: ['error'] }));
  expect(seen.map(([, hasFailed]) => hasFailed)).toEqual([false, true, true, true, true]);
  expect(seen.map(([rows]) => Math.round(rows / 50) * 50)).toEqual([250, 0, 0, 100, 200]);
});
