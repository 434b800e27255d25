import * as fc from 'fast-check';
import { expect } from 'vitest';
import { adasBasket, books, deadlock, diskFull, outcomeOf, scenario, testWith } from '#fixtures';
import { entities } from '../../shop/entities.ts';
import { driverOptions } from './connection.ts';
import { placeOrder } from './ordering.ts';
// Each query loads the module again, with variables of its own, as a new process would.
import * as secondProcess from './ordering.ts?again';
import * as thirdProcess from './ordering.ts?third';

const test = testWith({ entities, options: { driverOptions } });

// Ada's basket holds two mugs, at 1000 each.
const plenty = { stock: 10, credit: 5000 };
const justEnough = { stock: 2, credit: 2000 };

async function openShop(shop, start = plenty) {
  // Orders count from 101, so that no other id can pass for an order's.
  await shop.sql(`select setval('order_id_seq', 100)`);
  return adasBasket(shop, start);
}

/** The books should show one sale for each of these answers, and no other. */
async function expectSales(shop, answers, { stock, credit } = plenty) {
  const ids = (await shop.all('order')).map(({ id }) => id);
  const sales = answers.length;
  expect(ids.length, 'Each checkout that sold should have one order').toBe(sales);
  expect(new Set(answers), 'Each checkout should return its own order').toEqual(new Set(ids));
  const rows = { orders: sales, lines: sales, payments: sales };
  const left = { stock: stock - 2 * sales, credit: credit - 2000 * sales };
  expect(await books(shop), 'Ada should pay once for each order').toEqual({ ...rows, ...left });
}

/** A checkout that fails has sold nothing, unless it says that it does not know. */
async function expectTruth(shop, outcome, start = plenty) {
  if (!String(outcome).startsWith('failed')) return expectSales(shop, [outcome], start);
  const [order] = await shop.all('order');
  if (order) expect(outcome, 'Ada does have an order').toMatch(/outcome unknown/i);
  await expectSales(shop, order ? [order.id] : [], start);
}

test('a checkout sells what is in stock, and fails plainly if it is sold out', async ({ shop }) => {
  const basket = await openShop(shop);
  const buy = (quantity) => outcomeOf(placeOrder(shop.newContext(), { ...basket, quantity }));

  await expectSales(shop, [await buy(2)]);
  expect(await buy(9), 'Ada should simply be told why').toBe('failed: Mug is sold out');
  expect(String(await buy(4)), 'Ada cannot afford four more').toMatch(/credit_not_negative/);
});

test('a checkout whose COMMIT is not answered sells once', async ({ shop, wire }) => {
  const basket = await openShop(shop);
  wire.cutAfter(/^commit/);

  await expectSales(shop, [await outcomeOf(placeOrder(shop.newContext(), basket))]);
});

test('a checkout whose first COMMIT never arrives sells once', async ({ shop, wire }) => {
  const basket = await openShop(shop);
  wire.cutBefore(/^commit/);
  wire.cutAfter(/^commit/);

  await expectSales(shop, [await outcomeOf(placeOrder(shop.newContext(), basket))]);
});

test('a basket sent to two new processes at once makes two orders', async ({ shop, wire }) => {
  const basket = await openShop(shop);
  const checkOutIn = (it) => outcomeOf(it.placeOrder(shop.newContext(), basket));
  wire.cutBefore(/^commit/);

  await expectSales(shop, await Promise.all([secondProcess, thirdProcess].map(checkOutIn)));
});

const checkout = (start) =>
  scenario(async ({ shop }) => {
    const basket = await openShop(shop, start);
    return {
      actors: { [`buys two of ${start.stock} mugs`]: ({ em }) => placeOrder(em, basket) },
      async check({ calls: [{ outcome, error }], faults }) {
        const kinds = faults.map(({ kind }) => kind);
        const mustSell = kinds.length <= 2 && !kinds.includes('error');
        if (mustSell) return expectSales(shop, [outcome], start);

        await expectTruth(shop, outcome, start);
        const code = { error: diskFull, deadlock }[kinds.pop()];
        if (code && kinds.every((it) => it === 'deadlock')) {
          expect(error?.code, 'Ada should get the error as it is').toBe(code);
          expect(outcome, 'Postgres always answered, so there is no doubt').not.toMatch(/unknown/i);
        }
      },
    };
  });

test('wherever it is cut off, a checkout sells once', ({ sweep }) =>
  sweep.everyFault(checkout(plenty), { faults: ['cut', 'reset', 'late'] }));

const twoTabs = scenario(async ({ shop }) => {
  const basket = await openShop(shop);
  return {
    actors: { 'checks out Ada’s basket': ({ em }) => placeOrder(em, basket) },
    check: ({ outcomes }) => expectSales(shop, outcomes),
  };
});

test('a checkout that is cut off does not take another’s order for its own', ({ sweep }) =>
  sweep.everyOverlap(twoTabs, { faults: ['cut', 'lost-reply'] }));

test('whichever two faults strike, the buyer of the last mugs hears the truth', ({ sweep }) =>
  sweep.everyFault(checkout(justEnough), {
    faults: ['lost-reply', 'late', 'deadlock', 'error'],
    upTo: 2,
  }));

test('a checkout gives up plainly if the deadlocks do not stop', ({ sweep }) =>
  sweep.everyLastingFault(checkout(plenty)));

test('a checkout that cannot find out whether it sold says so', ({ sweep }) =>
  sweep.everyLastingFault(checkout(plenty), { faults: ['cut', 'deadlock'], afterDoubt: true }));

test('doubt at the last attempt is still doubt', ({ shop, wire, checkProperty }) =>
  checkProperty(
    fc.property(fc.integer({ min: 2, max: 4 }), async (times) => {
      const basket = await openShop(shop);
      wire.failNext(/^commit/, deadlock, { times });
      wire.cutAfter(/^commit/);
      await expectTruth(shop, await outcomeOf(placeOrder(shop.newContext(), basket)));
    }),
    { runs: 3, examples: [[2], [3], [4]], tell: (n) => `A reply is lost after ${n} deadlocks.` },
  ));
