import { expect } from 'vitest';
import { outcomeOf, race, scenario, test } from '#fixtures';
import * as firstCopy from './transfer.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './transfer.ts?again';

const names = ['Ada', 'Ben', 'Cy', 'Dee'];
/** Ids have gaps, and sort differently as text. The last two are no customer's. */
const ids = { Ada: 1, Ben: 2, Cy: 1025, Dee: 1002, nobody: 0, stranger: 9999 };
/** A deadlock, a serialization failure, and a lock that was given up on. */
const wasStopped = ({ error }) => ['40P01', '40001', '55P03'].includes(error?.code);

async function openShop(shop) {
  for (const name of names) await shop.add('customer', { id: ids[name], name, credit: 1000 });
}
const creditIn = async (shop) =>
  Object.fromEntries((await shop.all('customer')).map((it) => [it.name, it.credit]));
const send = (em, from, amount, to, app = firstCopy) =>
  outcomeOf(app.sendCredit(em.fork(), { fromId: ids[from], toId: ids[to], amount }));

test('credit is sent either way, if the sender has it', async ({ shop }) => {
  await openShop(shop);
  const { em } = shop.orm;

  expect(await send(em, 'Ada', 300, 'Ben'), 'Ada had 1000').toBe('sent');
  expect(await send(em, 'Ada', 701, 'Ben'), 'Ada had 700').toBe('not-enough-credit');
  expect(await send(em, 'Ben', 1300, 'Ada'), 'Ben had 1300').toBe('sent');
  expect(await send(em, 'Ben', 1, 'Ada'), 'Ben had nothing left').toBe('not-enough-credit');

  expect(await creditIn(shop), 'Ada should have it all').toMatchObject({ Ada: 2000, Ben: 0 });
});

test('two customers can pay each other at the same moment', async ({ shop, wire }) => {
  await openShop(shop);
  wire.note('Ada (1) sends 300 to Ben (2), while Ben sends 100 to Ada');

  const { outcomes } = await race(
    wire,
    wire.holdNextReply(/customer/),
    () => send(shop.orm.em, 'Ada', 300, 'Ben'),
    () => send(shop.newOrm().em, 'Ben', 100, 'Ada', secondCopy),
  );

  for (const it of outcomes) expect(it, 'Both had the credit, so both should be sent').toBe('sent');
  expect(await creditIn(shop), 'Ada sent 300 and got 100').toMatchObject({ Ada: 800, Ben: 1200 });
  expect(wire.statements(wasStopped).length, 'Postgres should not have to stop a transfer').toBe(0);
});

test('credit that is sent to nobody, or to its owner, stays where it is', async ({ shop }) => {
  await openShop(shop);
  const { em } = shop.orm;

  for (const unknown of ['nobody', 'stranger']) {
    expect(await send(em, 'Ada', 300, unknown), 'There is no such customer').toMatch(/^failed/);
    expect(await send(em, unknown, 300, 'Ada'), 'There is no such sender').not.toBe('sent');
  }
  expect(await send(em, 'Ben', 1001, 'Ben'), 'Ben has only 1000').not.toBe('sent');
  expect(await send(em, 'Ben', 1000, 'Ben'), 'Ben has 1000').not.toBe('not-enough-credit');

  expect(await creditIn(shop), 'No credit should move').toMatchObject({ Ada: 1000, Ben: 1000 });
});

test('transfers go through however Postgres finds the rows', async ({ shop, wire }) => {
  // With no gaps left by earlier tests, rows lie in the order that they were written.
  await shop.sql('truncate customer cascade');
  await openShop(shop);
  await shop.change('customer', ids.Ada, { credit: 1000 });
  wire.note('Ada’s row now lies after Ben’s. Two checkouts hold one each');
  const checkouts = [shop.newContext(), shop.newContext()];
  for (const [at, em] of checkouts.entries()) {
    await em.begin();
    await em.execute('select id from customer where id = ? for update', [at + 1]);
  }

  // One instance reads the table from end to end, and the other goes through the index.
  const transfers = [];
  for (const [scan, app] of Object.entries({ indexscan: firstCopy, seqscan: secondCopy })) {
    const options = `-c enable_${scan}=off -c enable_bitmapscan=off`;
    transfers.push(send(shop.newOrm({ driverOptions: { options } }).em, 'Ada', 300, 'Ben', app));
    await wire.finishedOrBlocked(transfers.at(-1));
  }
  for (const em of checkouts) {
    await em.commit();
    await wire.settled();
  }

  const outcomes = await wire.finished(Promise.all(transfers));
  for (const it of outcomes) expect(it, 'Ada had the credit for both').toBe('sent');
  expect(wire.statements(wasStopped).length, 'Postgres should not have to stop a transfer').toBe(0);
});

function creditAfter(moves) {
  const credit = { Ada: 1000, Ben: 1000, Cy: 1000, Dee: 1000 };
  for (const { from, amount, to } of moves) {
    credit[from] -= amount;
    if (to) credit[to] += amount;
  }
  return credit;
}

/** `made` lists the transfers and charges, in the order of the calls. */
const settlingUp = scenario(async ({ shop, wire, callers }) => {
  await openShop(shop);
  const made = [];
  const sends = (from, amount, to, app) => (caller) => {
    made.push({ from, amount, to });
    return send(caller.em, from, amount, to, app);
  };
  const charges = (from) => async (caller) => {
    made.push({ from, amount: 500 });
    const sql = 'update customer set credit = credit - 500 where id = ? and credit >= 500';
    const { affectedRows } = await caller.em.execute(sql, [ids[from]], 'run');
    return affectedRows === 1 ? 'sent' : 'not-enough-credit';
  };
  const ring = (it) => sends(names[it.id % 3], it.id, names[(it.id + 1) % 3])(it);
  const pair = {
    actors: {
      'moves 600 from Ada to Ben': sends('Ada', 600, 'Ben'),
      'moves 600 from Ben to Ada': sends('Ben', 600, 'Ada'),
    },
    others: {
      'moves 700 from Ben to Ada on a second instance': sends('Ben', 700, 'Ada', secondCopy),
      'moves 700 from Ada to Cy on a second instance': sends('Ada', 700, 'Cy', secondCopy),
      'moves 700 from Cy to Dee': sends('Cy', 700, 'Dee'),
      'charges Ada 500 at the checkout': charges('Ada'),
      'charges Ben 500 at the checkout': charges('Ben'),
    },
  };
  return {
    ...(callers.length > 2 ? { actors: { 'sends credit round Ada, Ben and Cy': ring } } : pair),
    async check({ calls, outcomes, faults, isInDoubt, hasWaited }) {
      const sent = made.filter((_, at) => outcomes[at] === 'sent');
      const endings = (isInDoubt ? [sent, made] : [sent]).map(creditAfter);
      expect(await creditIn(shop), 'Just what was sent should move, once').deep.oneOf(endings);

      for (const [at, { from, amount }] of made.entries()) {
        const [fault] = calls[at].faults;
        if (fault?.kind === 'error') {
          expect(outcomes[at], 'The error should reach the caller').toMatch(/^failed.*disk full/s);
        } else if (!fault || !outcomes[at].startsWith('failed')) {
          const isShort = creditAfter(sent.filter((it) => it.from === from))[from] < amount;
          const answers = isShort ? ['sent', 'not-enough-credit'] : ['sent'];
          expect(outcomes[at], `${from} should pay, if the credit is there`).oneOf(answers);
        }
      }
      const stops = wire.statements(wasStopped).length;
      if (faults.length === 0) expect(stops, 'Postgres should not have to stop a transfer').toBe(0);
      if (made[1]?.to === 'Dee') expect(hasWaited, 'Cy and Dee should not wait').toBe(false);
    },
  };
});

test('wherever a transfer fails, it moves all or nothing', ({ sweep }) =>
  sweep.everyFault(settlingUp));

test('whatever overlaps a transfer, no credit is made or lost', ({ sweep }) =>
  sweep.everyOverlap(settlingUp));

test('a crowd of transfers in a ring all go through', ({ sweep }) => sweep.crowd(settlingUp));
