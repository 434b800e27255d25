import { expect } from 'vitest';
import { diskFull, outcomeOf, scenario, test, writes } from '#fixtures';
import * as firstCopy from './refund.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './refund.ts?again';

/** Zoe has 5000 of credit, and a paid order for each total. The limit is 10000. */
async function addOrders(shop, ...totals) {
  await shop.add('customer', { name: 'Zoe', credit: 5000 });
  for (const total of totals) await shop.add('order', { customerId: 1, status: 'paid', total });
}

const refunds =
  (orderId) =>
  ({ em, name, instance = 0 }) =>
    [firstCopy, secondCopy][instance].refund(em, name, orderId).then(() => 'refunded');
const carlRefunds = (shop) => outcomeOf(refunds(1)({ em: shop.newContext(), name: 'Carl' }));

const books = async (shop) => ({
  cancelled: (await shop.all('order')).filter((it) => it.status !== 'paid').map((it) => it.id),
  credit: (await shop.get('customer', 1)).credit,
});
const untouched = { cancelled: [], credit: 5000 };
const trail = async (shop) =>
  (await shop.all('audit_entry')).map(({ actor, action }) => `${actor}: ${action}`);

test('a refund is paid once, and is on record', async ({ shop }) => {
  await addOrders(shop, 2000);

  expect(await carlRefunds(shop), 'A refund of 2000 is within the limit').toBe('refunded');
  expect(await trail(shop), 'It should be on record').toEqual(['Carl: refund 2000 on order 1']);
  expect(await books(shop), 'Zoe should have 2000 back').toEqual({ cancelled: [1], credit: 7000 });

  for (const status of ['placed', 'shipped', 'cancelled']) {
    await shop.change('order', 1, { status });
    expect(await carlRefunds(shop), `The order is ${status}, not paid`).toMatch(/^failed/);
  }
  expect((await books(shop)).credit, 'Zoe should get nothing more').toBe(7000);
});

test('a refused refund is on record, and is not paid', async ({ shop, wire }) => {
  await addOrders(shop, 8000);
  const entry = 'Carl: refund 8000 on order 1';
  wire.note('Carl tries a refund of 8000, which would take Zoe over the limit');

  expect(await carlRefunds(shop), 'Carl should be told of the limit').toMatch(/credit limit/);

  expect(await books(shop), 'The refund was refused, so it should not be paid').toEqual(untouched);
  expect(await trail(shop), 'It should be on record, although it was refused').toEqual([entry]);
  await carlRefunds(shop);
  expect(await trail(shop), 'Carl has now tried twice').toEqual([entry, entry]);
});

test('a refund that cannot be recorded is not paid', async ({ shop, wire }) => {
  await addOrders(shop, 2000);
  wire.failNext(writes('audit_entry'), diskFull, { times: Infinity });

  const outcome = await carlRefunds(shop);

  expect(await books(shop), 'No money should move without an audit entry').toEqual(untouched);
  expect(outcome, 'Carl should be told that it failed').toMatch(/^failed/);
});

/** Whether a statement writes the order or the credit, or commits a transaction that did. */
function savesRefund(wire, statement) {
  const movesMoney = (it) => writes('order')(it) || writes('customer')(it);
  if (!/^commit/i.test(statement.sql)) return movesMoney(statement);
  const sent = wire.statements((it) => it.connection === statement.connection);
  const earlier = sent.slice(0, sent.indexOf(statement));
  return earlier
    .slice(earlier.findLastIndex((it) => /^(begin|start)/i.test(it.sql)))
    .some(movesMoney);
}

const oneRefund = scenario(async ({ shop, wire, oneOf }) => {
  const total = oneOf({ '': 5000, 'the refund is over the limit': 5001 });
  await addOrders(shop, total);
  const refunded = total === 5000 ? { cancelled: [1], credit: 10_000 } : untouched;
  return {
    actors: { 'refunds an order': refunds(1) },
    async check({ calls: [{ outcome, hasFailed }], faults, isInDoubt }) {
      const [fault] = faults;
      const saved = await books(shop);
      const endings = hasFailed ? [untouched] : [refunded];
      if (isInDoubt) endings.push(refunded);
      expect(saved, `The books should agree with the answer, "${outcome}"`).deep.oneOf(endings);
      if (!fault || total > 5000) expect(hasFailed, 'The limit is 10000').toBe(total > 5000);
      const isRefused = outcome.includes('credit limit');
      if (fault?.kind === 'error' && hasFailed && !isRefused) {
        expect(outcome, 'The clerk should be told why it failed').toMatch(/disk full/);
      }

      const entries = await trail(shop);
      const isUnsaved = faults.every(({ step }) => savesRefund(wire, step.statement));
      if (isRefused || isUnsaved || saved.credit > 5000 || entries.length > 0) {
        const entry = `Ada: refund ${total} on order 1`;
        expect(entries, 'Paid, refused or not saved, it should be on record once').toEqual([entry]);
      }
    },
  };
});

test('wherever it fails, a refund and its record agree', ({ sweep }) =>
  sweep.everyFault(oneRefund, {
    faults: ['error', 'deadlock', 'cut', 'lost-reply', 'reset', 'late'],
  }));

test('a refund that deadlocks every time fails, and is on record', ({ sweep }) =>
  sweep.everyLastingFault(oneRefund));

const twoRefunds = scenario(async ({ shop, oneOf, instances }) => {
  const totals = { 1: 2000, 2: 4000, 3: 500 };
  await addOrders(shop, ...Object.values(totals));
  const second = oneOf({
    'the limit has room for only one refund': 2,
    'the limit has room for both refunds': 3,
    'both clerks have the same order': 1,
  });
  instances();
  return {
    actors: { 'refunds an order': refunds(1) },
    others: { 'refunds an order': refunds(second) },
    async check({ calls }) {
      const paid = [1, second].filter((_, at) => !calls[at].hasFailed);
      const credit = paid.reduce((sum, id) => sum + totals[id], 5000);
      const counts = second === 3 ? [1, 2] : [1];
      expect(paid.length, 'One refund, or both if both fit, should be paid').oneOf(counts);
      const expected = { cancelled: paid, credit };
      expect(await books(shop), 'Each paid refund should count').toEqual(expected);
      for (const [at, { name, outcome }] of calls.entries()) {
        const id = [1, second][at];
        const entry = `${name}: refund ${totals[id]} on order ${id}`;
        const entries = (await trail(shop)).filter((it) => it === entry).length;
        const mayHaveComeLate = second === 1 && !/^refunded|serialize|deadlock/.test(outcome);
        expect(entries, `${name} should be on record once`).oneOf(mayHaveComeLate ? [0, 1] : [1]);
      }
    },
  };
});

test('however two refunds overlap, they keep to the limit and are on record', ({ sweep }) =>
  sweep.everyOverlap(twoRefunds, { faults: [] }));
