import { expect } from 'vitest';
import { adasBasket, books, notSold, outcomeOf, scenario, soldOnce, test, writes } from '#fixtures';
import { placeOrder } from './place-order.ts';

// Ada has 5000 of credit. Her basket holds two of the ten mugs, at 1000 each.
const place = (em, basket, reference = 'basket-1') =>
  outcomeOf(placeOrder(em, { ...basket, reference }));

test('an order is saved with its stock and its payment', async ({ shop }) => {
  const basket = await adasBasket(shop);

  const first = await place(shop.newContext(), basket);
  expect(await books(shop), 'Ada bought two mugs').toEqual(soldOnce);
  const second = await place(shop.newContext(), { ...basket, quantity: 3 }, 'basket-2');

  expect(await books(shop), 'Ada bought three more').toMatchObject({ stock: 5, credit: 0 });
  expect(await shop.all('payment'), 'Each payment should name its order').toMatchObject([
    { orderId: first, amount: 2000, reference: 'basket-1' },
    { orderId: second, amount: 3000, reference: 'basket-2' },
  ]);
});

test('an order that the customer cannot pay for leaves nothing', async ({ shop, wire }) => {
  const basket = await adasBasket(shop, { credit: 500 });
  wire.note('Ada has 500 of credit, and orders mugs for 2000');

  const outcome = await place(shop.newContext(), basket);

  expect(String(outcome), 'Ada should be told of her credit').toMatch(/^failed: .*credit/is);
  expect(await books(shop), 'Ada did not pay, so she should have no order and no mugs').toEqual({
    ...notSold,
    credit: 500,
  });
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

  const other = await place(shop.newContext(), { ...basket, quantity: 1 });

  expect(await books(shop), 'Another basket cannot use that reference').toEqual(soldOnce);
  expect(String(other), 'No order for one mug was saved, so it has no id').toMatch(/^failed/);
});

const order = scenario(async ({ shop, oneOf }) => {
  const unknown = {};
  const lack = oneOf({
    '': undefined,
    'Ada has too little credit': { credit: 500 },
    'only one mug is in stock': { stock: 1 },
    'the product does not exist': unknown,
  });
  const basket = await adasBasket(shop, lack);
  if (lack === unknown) basket.productId = 404;
  const nothing = { ...notSold, ...lack };

  return {
    actors: { 'orders two mugs': ({ em }) => placeOrder(em, { ...basket, reference: 'basket-1' }) },

    async check({ calls: [{ outcome, hasFailed }], faults, isInDoubt }) {
      const saved = await books(shop);
      if (!hasFailed) {
        expect(saved, 'Ada was told that she had bought the mugs').toEqual(soldOnce);
        expect(outcome, 'Ada should get her order’s id').toBe((await shop.all('order'))[0].id);
      } else if (isInDoubt) {
        expect(saved, 'An order is saved whole, or not at all').deep.oneOf([soldOnce, nothing]);
      } else {
        expect(saved, 'Ada was told that the order had failed').toEqual(nothing);
      }
      if (hasFailed && !lack && faults[0]?.kind === 'error') {
        expect(outcome, 'Ada should get the error that stopped her order').toMatch(/disk full/);
      }
    },
  };
});

test('wherever it fails, an order is whole or absent', ({ sweep }) =>
  sweep.everyFault(order, { faults: ['error', 'deadlock', 'cut', 'lost-reply', 'crash'] }));

test('an order whose error will not go away fails, and leaves nothing', ({ sweep }) =>
  sweep.everyLastingFault(order, { faults: ['error', 'deadlock'] }));
