import { expect } from 'vitest';
import { adasBasket, books, notSold, outcomeOf, scenario, soldOnce, testWith } from '#fixtures';
import { entities } from '../../shop/entities.ts';
import { driverOptions } from './connection.ts';
import { placeOrder } from './ordering.ts';
// Each query loads the module again, with variables of its own, as a new process would.
import * as secondProcess from './ordering.ts?again';
import * as thirdProcess from './ordering.ts?third';

const test = testWith({ entities, options: { driverOptions } });

// Ada has 5000 of credit. Her basket holds two mugs, at 1000 each.

const orderIds = async (shop) => (await shop.all('order')).map(({ id }) => id);

async function expectSoldOnce(shop, outcome, stock = 10) {
  const ids = await orderIds(shop);
  expect(ids.length, 'Ada checked out once, so she should have one order').toBe(1);
  expect(outcome, 'Ada should be given the id of her order').toBe(ids[0]);
  const sold = { ...soldOnce, stock: stock - 2 };
  expect(await books(shop), 'Ada should have paid for two mugs, once').toEqual(sold);
}

async function expectSoldTwice(shop, outcomes) {
  const ids = await orderIds(shop);
  expect(ids.length, 'There were two checkouts, so there should be two orders').toBe(2);
  expect(
    outcomes.toSorted((a, b) => a - b),
    'Each should return its own order',
  ).toEqual(ids);
  const sold = { orders: 2, lines: 2, payments: 2, stock: 6, credit: 1000 };
  expect(await books(shop), 'Ada should have paid for four mugs').toEqual(sold);
}

test('a checkout sells what is in stock, and fails plainly if it is sold out', async ({ shop }) => {
  const basket = await adasBasket(shop, { stock: 3 });

  const first = await outcomeOf(placeOrder(shop.newContext(), basket));
  const second = await outcomeOf(placeOrder(shop.newContext(), basket));

  await expectSoldOnce(shop, first, 3);
  expect(second, 'Ada should simply be told why it failed').toBe('failed: Mug is sold out');
});

test('a checkout whose COMMIT is not answered sells once', async ({ shop, wire }) => {
  const basket = await adasBasket(shop);
  wire.cutAfter(/^commit/);

  const outcome = await outcomeOf(placeOrder(shop.newContext(), basket));

  await expectSoldOnce(shop, outcome);
});

test('a checkout whose first COMMIT never arrives sells once', async ({ shop, wire }) => {
  const basket = await adasBasket(shop);
  wire.cutBefore(/^commit/);
  wire.cutAfter(/^commit/);

  const outcome = await outcomeOf(placeOrder(shop.newContext(), basket));

  await expectSoldOnce(shop, outcome);
});

test('the same basket, sent to two new processes at once, makes two orders', async ({ shop }) => {
  const basket = await adasBasket(shop);

  const checkouts = [secondProcess, thirdProcess].map((it) =>
    it.placeOrder(shop.newContext(), basket),
  );

  await expectSoldTwice(shop, await Promise.all(checkouts.map(outcomeOf)));
});

const checkout = (stock) =>
  scenario(async ({ shop, wire }) => {
    const basket = await adasBasket(shop, { stock });
    return {
      actors: { [`checks out, with ${stock} mugs in stock`]: ({ em }) => placeOrder(em, basket) },
      async check({ calls: [{ outcome, hasFailed }], faults }) {
        const kinds = faults.map(({ kind }) => kind);
        // A checkout that keeps asking after a late COMMIT may run out of patience.
        const hasKeptAsking = kinds.includes('late') && wire.statements().length > 35;
        const mustSell = kinds.length <= 2 && !kinds.includes('error') && !hasKeptAsking;
        const wasNeverCutOff = kinds.every((it) => it === 'error' || it === 'deadlock');

        if (!mustSell && wasNeverCutOff && !kinds.slice(0, -1).includes('error')) {
          const error = kinds.at(-1) === 'error' ? /^failed: disk full$/ : /^failed: .*deadlock/s;
          expect(String(outcome), 'Ada should get the error as it is').toMatch(error);
          expect(outcome, 'Postgres always answered, so there is no doubt').not.toMatch(/unknown/i);
        }
        if (mustSell || !hasFailed) return expectSoldOnce(shop, outcome, stock);

        const endings = [{ ...notSold, stock }];
        if (/outcome unknown/i.test(outcome)) endings.push({ ...soldOnce, stock: stock - 2 });
        const sentence = 'A checkout that fails should sell nothing, or say "outcome unknown"';
        expect(await books(shop), sentence).deep.oneOf(endings);
      },
    };
  });

test('wherever it is cut off, a checkout sells once', ({ sweep }) =>
  sweep.everyFault(checkout(10), { faults: ['cut', 'reset', 'late'] }));

const twoTabs = scenario(async ({ shop }) => {
  const basket = await adasBasket(shop);
  return {
    actors: { 'checks out Ada’s basket': ({ em }) => placeOrder(em, basket) },
    check: ({ outcomes }) => expectSoldTwice(shop, outcomes),
  };
});

test('a checkout that is cut off does not take another’s order for its own', ({ sweep }) =>
  sweep.everyOverlap(twoTabs, { faults: ['cut', 'lost-reply'] }));

test('whichever two faults strike, the buyer of the last mugs hears the truth', ({ sweep }) =>
  sweep.everyFault(checkout(2), { faults: ['lost-reply', 'late', 'deadlock', 'error'], upTo: 2 }));

test('a checkout gives up plainly if the deadlocks do not stop', ({ sweep }) =>
  sweep.everyLastingFault(checkout(10)));

test('a checkout that cannot find out whether it sold says so', ({ sweep }) =>
  sweep.everyLastingFault(checkout(10), { faults: ['cut', 'deadlock'], afterDoubt: true }));
