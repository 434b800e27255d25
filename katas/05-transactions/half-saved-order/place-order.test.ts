import { inspect } from 'node:util';
import { expect } from 'vitest';
import { adasBasket, books, notSold, outcomeOf, scenario, soldOnce, test, writes } from '#fixtures';
import { placeOrder } from './place-order.ts';

// Ada has 5000 of credit. Her basket holds two of the ten mugs, at 1000 each.
const place = (em, basket, reference = 'basket-1') =>
  outcomeOf(placeOrder(em, { ...basket, reference }));

test('an order is saved with its stock and its payment', async ({ shop }) => {
  await adasBasket(shop);
  await shop.add('order', { customerId: 1 });
  await shop.add('customer', { id: 7, name: 'Ben', credit: 900 });
  await shop.add('product', { id: 5, name: 'Spoon', price: 300, stock: 3 });

  const id = await place(shop.newContext(), { customerId: 7, productId: 5, quantity: 3 }, 'ben-1');

  const expectRows = async (table, rows) =>
    expect(await shop.all(table), 'Ben bought all three spoons, for 900').toMatchObject(rows);
  await expectRows('order', [{ total: 0 }, { id, customerId: 7, total: 900 }]);
  await expectRows('order_line', [{ orderId: id, productId: 5, quantity: 3 }]);
  await expectRows('payment', [{ orderId: id, amount: 900, reference: 'ben-1' }]);
  await expectRows('product', [{ stock: 10 }, { stock: 0 }]);
  await expectRows('customer', [{ credit: 5000 }, { credit: 0 }]);
});

test('an order that the customer cannot pay for leaves nothing', async ({ shop, wire }) => {
  const basket = await adasBasket(shop, { credit: 500 });
  wire.note('Ada has 500 of credit, and orders mugs for 2000');

  const outcome = await place(shop.newContext(), basket);

  expect(String(outcome), 'Ada should be told of her credit').toMatch(/^failed: .*credit/is);
  const nothing = { ...notSold, credit: 500 };
  expect(await books(shop), 'Ada did not pay, so she should have no order').toEqual(nothing);
  expect(wire.openTransactions, 'The order has failed, so no transaction should be open').toBe(0);
});

test('an order leaves nothing if the database goes away', async ({ shop, wire }) => {
  const basket = await adasBasket(shop);
  wire.note('the database goes away at the payment, and does not come back');
  wire.cutFrom(writes('payment'));

  const outcome = await place(shop.newContext(), basket);

  expect(String(outcome), 'Ada should be told that the order failed').toMatch(/^failed/);
  expect(await books(shop), 'No payment was saved, so nothing should be').toEqual(notSold);
});

test('an order that is sent again is not saved again, even in part', async ({ shop }) => {
  const basket = await adasBasket(shop);
  const first = await place(shop.newContext(), basket);
  const again = await place(shop.newContext(), basket);
  expect(await books(shop), 'A reference can be paid only once').toEqual(soldOnce);
  if (again !== first) expect(String(again), 'No second order was saved').toMatch(/^failed/);

  const ben = await shop.add('customer', { name: 'Ben', credit: 5000 });
  const jug = await shop.add('product', { name: 'Jug', price: 1000, stock: 10 });
  for (const change of [{ quantity: 1 }, { customerId: ben.id }, { productId: jug.id }]) {
    const other = await place(shop.newContext(), { ...basket, ...change });
    expect(await books(shop), 'Another basket cannot use that reference').toEqual(soldOnce);
    expect(String(other), 'Another basket has no order, so it has no id').toMatch(/^failed/);
  }
});

const troubles = {
  'Ada has too little credit': { credit: 500 },
  'only one mug is in stock': { stock: 1 },
  'the product does not exist': { isUnknown: true },
  'another order has that reference': { isUsed: true },
};

const order = (choices) =>
  scenario(async ({ shop, oneOf }) => {
    const trouble = oneOf({ '': undefined, ...choices });
    const basket = { ...(await adasBasket(shop, trouble)), reference: 'basket-1' };
    if (trouble?.isUnknown) basket.productId = 404;
    if (trouble?.isUsed) {
      const earlier = await shop.add('order', { customerId: 1, total: 700 });
      await shop.add('payment', { orderId: earlier.id, amount: 700, reference: 'basket-1' });
    }
    const before = await books(shop);

    return {
      actors: { 'orders two mugs': ({ em }) => placeOrder(em, basket) },
      async check({ calls: [{ outcome, hasFailed, error }], faults: [fault], isInDoubt }) {
        const saved = await books(shop);
        if (!hasFailed) {
          expect(saved, 'Ada was told that she had bought the mugs').toEqual(soldOnce);
          expect(outcome, 'Ada should get her order’s id').toBe((await shop.all('order'))[0].id);
        } else if (isInDoubt) {
          expect(saved, 'An order is saved whole, or not at all').deep.oneOf([soldOnce, before]);
        } else {
          expect(saved, 'Ada was told that the order had failed').toEqual(before);
        }
        const cause = { error: /disk full/, deadlock: /deadlock/i }[fault?.kind];
        if (hasFailed && !trouble && cause) {
          expect(inspect(error), 'Ada should get the error that stopped her order').toMatch(cause);
        }
      },
    };
  });

const faults = ['error', 'deadlock', 'cut', 'lost-reply', 'crash'];
test('wherever it fails, an order is whole or absent', ({ sweep }) =>
  sweep.everyFault(order(troubles), { faults }));

test('an order whose error will not go away fails, and leaves nothing', ({ sweep }) =>
  sweep.everyLastingFault(order({}), { faults: ['error', 'deadlock'] }));
