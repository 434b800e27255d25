import * as fc from 'fast-check';
import { expect } from 'vitest';
import { adasBasket, outcomeOf, scenario, testWith } from '#fixtures';
import { openCheckout } from './checkout.ts';
import { entities } from './entities.ts';

const test = testWith({ entities });

// Ada has 5000 of credit. Her basket holds two of the ten mugs, at 1000 each.

const sum = (numbers) => numbers.reduce((total, it) => total + it, 0);
const totalOf = (orders) => sum(orders.map(({ total }) => total));

/** Checks the saved orders against the slips, and against what the stock and credit were worth. */
async function expectWhole(shop, goods = 10_000, credit = 5000) {
  const orders = await shop.all('order');
  const ids = orders.map(({ id }) => id);
  const slips = (await shop.all('packing_slip')).map(({ orderNumber }) => orderNumber);
  const left = sum((await shop.all('product')).map(({ price, stock }) => price * stock));
  expect(goods - left, 'At every moment, the stock should match the orders').toBe(totalOf(orders));
  expect(slips.toSorted(), 'Each order, and nothing else, has a slip').toEqual(ids.toSorted());
  for (const { id, name, credit: now } of await shop.all('customer')) {
    const theirs = orders.filter(({ customerId }) => customerId === id);
    expect(credit - now, `${name} should pay for just the saved orders`).toBe(totalOf(theirs));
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
  expect(await expectWhole(shop, 10_000, 500), 'Ada did not pay, so has no order').toEqual([]);
});

test('a checkout for more than is in stock costs nothing', async ({ shop, wire }) => {
  const basket = await adasBasket(shop, { stock: 1 });
  wire.note('Ada orders two mugs, and there is one');
  const attempt = (changes) => outcomeOf(openCheckout(shop.orm)({ ...basket, ...changes }));

  expect(`${await attempt()}`, 'The stock is too low').toMatch(/^failed: .*stock/is);
  for (const unknown of [{ productId: 99 }, { customerId: 99, quantity: 1 }])
    expect(`${await attempt(unknown)}`, 'An unknown id should get an error').toMatch(/^failed/);
  expect(await shop.all('order'), 'Ada got no mugs, so she should have no order').toEqual([]);
  await expectWhole(shop, 1000);
});

const overlaps = {
  '': {},
  'Ben uses Ada’s account, and three mugs are left': { payer: 1, mugs: 3 },
  'Ben buys cups on Ada’s account, which cannot pay for both': { payer: 1, bens: 2, credit: 3000 },
};

const checkout = scenario(async ({ shop, callers, oneOf }) => {
  const { payer, bens = 1, mugs = 50, credit = 9000 } = callers.length === 2 ? oneOf(overlaps) : {};
  for (const { name } of callers) await shop.add('customer', { name, credit });
  await shop.add('product', { name: 'Mug', price: 1000, stock: mugs });
  await shop.add('product', { name: 'Cup', price: 700, stock: 10 });
  const checkOut = openCheckout(shop.orm);
  const basketOf = (id) => ({ customerId: payer ?? id, productId: id > 1 ? bens : 1, quantity: 2 });
  const saved = () => expectWhole(shop, mugs * 1000 + 7000, credit);

  return {
    actors: { 'checks out': ({ id }) => checkOut(basketOf(id)) },
    throughout: callers.length === 1 ? saved : undefined,
    async check({ calls, faults, isInDoubt }) {
      const ids = await saved();
      const told = calls.filter((it) => !it.hasFailed).map((it) => it.outcome);
      if (isInDoubt && told.length === 0) expect(ids.length, 'Ada ordered once').toBeLessThan(2);
      else expect(ids.toSorted(), 'Just the confirmed orders are saved').toEqual(told.toSorted());
      for (const { id, outcome } of calls.filter((it) => !it.hasFailed && !payer))
        expect((await shop.get('order', outcome)).customerId, 'Each gets their own id').toBe(id);

      if (calls.length > 2) return;
      const isRefusal = ({ outcome }) => payer && told.length > 0 && /stock|credit/i.test(outcome);
      const failures = calls.filter((it) => it.hasFailed && !isRefusal(it));
      expect(failures.length, 'Only a fault should fail a good basket').not.above(faults.length);
      const words = { error: /disk full/, deadlock: /deadlock/i }[faults[0]?.kind] ?? /^failed/;
      for (const it of failures) expect(it.outcome, 'The caller gets the error').toMatch(words);
    },
    async afterwards() {
      const outcome = await outcomeOf(checkOut({ customerId: 1, productId: 1, quantity: 1 }));
      expect(outcome, 'The next checkout should get its order’s id').oneOf(await saved());
    },
  };
});

const mishaps = ['error', 'deadlock', 'cut', 'lost-reply', 'reset', 'late'];
test('wherever it fails, a checkout is whole or absent', ({ sweep }) =>
  sweep.everyFault(checkout, { faults: mishaps }));

test('a lasting fault reaches the caller', ({ sweep }) => sweep.everyLastingFault(checkout));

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
        const isSold = (await expectWhole(shop, 9000, 6000)).includes(outcome);
        const canBeSold = quantity <= Math.min(left.mugs, left[customerId]);
        expect(isSold, 'A basket is sold if there is stock and credit for it').toBe(canBeSold);
        if (isSold) for (const it of ['mugs', customerId]) left[it] -= quantity;
        else expect(String(outcome), 'The caller should get the error').toMatch(/^failed/);
      }
    }),
    {
      runs: 8,
      examples: [[[7, 6, 4]], [[6, 4, 1, 3]], [[2, 2, 2]]],
      tell: (quantities) => `Ada and Ben take turns to order ${quantities.join(', then ')} mugs.`,
    },
  );
});
