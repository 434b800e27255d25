import * as fc from 'fast-check';
import { expect } from 'vitest';
import { adasBasket, outcomeOf, scenario, testWith } from '#fixtures';
import { openCheckout } from './checkout.ts';
import { entities } from './entities.ts';

const test = testWith({ entities });

// Ada has 5000 of credit. Her basket holds two of the ten mugs, at 1000 each.

const sum = (rows, column) => rows.reduce((total, row) => total + row[column], 0);

/** Checks that stock, credit and slips match the saved orders, and gives those orders' ids. */
async function expectWhole(shop, mugs = 10, credit = 5000) {
  const orders = await shop.all('order');
  const ids = orders.map(({ id }) => id);
  const slips = (await shop.all('packing_slip')).map(({ orderNumber }) => orderNumber);
  const stock = sum(await shop.all('product'), 'stock');
  const left = mugs - sum(orders, 'total') / 1000;
  expect(stock, 'At every moment, the stock should match the saved orders').toBe(left);
  expect(slips.toSorted(), 'Each order, and nothing else, has a slip').toEqual(ids.toSorted());
  for (const customer of await shop.all('customer')) {
    const theirs = orders.filter(({ customerId }) => customerId === customer.id);
    expect(customer.credit, `${customer.name} should pay for just the saved orders`).toBe(
      credit - sum(theirs, 'total'),
    );
  }
  return ids;
}

test('a checkout takes the stock and the credit, and asks for a parcel', async ({ shop }) => {
  const id = await openCheckout(shop.orm)(await adasBasket(shop));

  const order = { id, customerId: 1, total: 2000, status: 'paid' };
  expect(await shop.all('order'), 'Ada bought two mugs').toEqual([order]);
  await expectWhole(shop);
});

test('a checkout that is not paid for leaves the warehouse alone', async ({ shop, wire }) => {
  const basket = await adasBasket(shop, { credit: 500 });
  wire.note('Ada has 500 of credit, and orders mugs for 2000');

  const outcome = String(await outcomeOf(openCheckout(shop.orm)(basket)));

  const { stock } = await shop.get('product', 1);
  expect(outcome, 'Ada should be told that her credit is too low').toMatch(/^failed: .*credit/is);
  expect(stock, 'The checkout was rolled back, so all ten mugs should be in stock').toBe(10);
  expect(await expectWhole(shop, 10, 500), 'Ada did not pay, so she has no order').toEqual([]);
});

test('a checkout for more than is in stock costs nothing', async ({ shop, wire }) => {
  const basket = await adasBasket(shop, { stock: 1 });
  wire.note('Ada orders two mugs, and there is one');

  const outcome = String(await outcomeOf(openCheckout(shop.orm)(basket)));

  expect(outcome, 'Ada should be told that the stock is too low').toMatch(/^failed: .*stock/is);
  expect(await shop.all('order'), 'Ada got no mugs, so she should have no order').toEqual([]);
  await expectWhole(shop, 1);
});

const checkout = scenario(async ({ shop, callers, oneOf }) => {
  for (const { name } of callers) await shop.add('customer', { name, credit: 9000 });
  await shop.add('product', { name: 'Mug', price: 1000, stock: 50 });
  await shop.add('product', { name: 'Cup', price: 1000, stock: 10 });
  const onAdas = { '': 0, 'Ben uses Ada’s account': 1, 'Ben buys cups on Ada’s account': 2 };
  const bensProduct = callers.length === 2 ? oneOf(onAdas) : 0;
  const isShared = bensProduct > 0;
  const checkOut = openCheckout(shop.orm);
  const buy = (customerId, productId = 1) => checkOut({ customerId, productId, quantity: 2 });
  const saved = () => expectWhole(shop, 60, 9000);

  return {
    actors: { 'checks out': ({ id }) => (isShared && id === 2 ? buy(1, bensProduct) : buy(id)) },
    throughout: callers.length === 1 ? saved : undefined,
    async check({ calls, faults, isInDoubt }) {
      const ids = await saved();
      const told = calls.filter((it) => !it.hasFailed).map((it) => it.outcome);
      if (isInDoubt && told.length === 0) expect(ids.length, 'Ada ordered once').toBeLessThan(2);
      else expect(ids.toSorted(), 'Just the confirmed orders are saved').toEqual(told.toSorted());

      const failures = calls.filter((it) => it.hasFailed).map((it) => it.outcome);
      if (calls.length > 2 || isShared) return;
      expect(failures.length, 'Only a fault should fail a checkout').not.above(faults.length);
      if (faults[0]?.kind !== 'error') return;
      for (const it of failures) expect(it, 'The caller should get the error').toMatch(/disk full/);
    },
    async afterwards() {
      const outcome = await outcomeOf(buy(1));
      expect(outcome, 'The next checkout should get its order’s id').oneOf(await saved());
    },
  };
});

test('wherever it fails, a checkout is whole or absent', ({ sweep }) => sweep.everyFault(checkout));

test('two checkouts at once do not disturb each other', ({ sweep }) =>
  sweep.everyOverlap(checkout));

test('in a rush, each checkout is whole or absent', ({ sweep }) => sweep.crowd(checkout));

test('whatever is ordered, the books balance', async ({ shop, checkProperty }) => {
  const baskets = fc.array(fc.integer({ min: 1, max: 7 }), { minLength: 1, maxLength: 4 });

  await checkProperty(
    fc.property(baskets, async (quantities) => {
      await adasBasket(shop, { credit: 6000, stock: 9 });
      await shop.add('customer', { name: 'Ben', credit: 6000 });
      const checkOut = openCheckout(shop.orm);
      const left = { mugs: 9, 1: 6, 2: 6 };

      for (const [at, quantity] of quantities.entries()) {
        const customerId = 1 + (at % 2);
        const outcome = await outcomeOf(checkOut({ customerId, productId: 1, quantity }));
        const isSold = (await expectWhole(shop, 9, 6000)).includes(outcome);
        const canBeSold = quantity <= Math.min(left.mugs, left[customerId]);
        expect(isSold, 'A basket is sold if there is stock and credit for it').toBe(canBeSold);
        if (isSold) for (const it of ['mugs', customerId]) left[it] -= quantity;
        else expect(String(outcome), 'The caller should get the error').toMatch(/^failed/);
      }
    }),
    {
      runs: 8,
      examples: [[[7, 6, 4]], [[6, 4, 1, 3]]],
      tell: (quantities) => `Ada and Ben take turns to order ${quantities.join(', then ')} mugs.`,
    },
  );
});
