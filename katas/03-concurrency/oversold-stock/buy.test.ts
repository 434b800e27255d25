import { expect } from 'vitest';
import { deadlock, outcomeOf, race, scenario, test, writes } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import * as firstCopy from './buy.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './buy.ts?again';

const copies = [firstCopy, secondCopy];
const mug = { id: 1, name: 'Mug', price: 1000 };
const teapot = { id: 1025, name: 'Teapot', price: 2500 };

async function openShop(shop, customers, mugs) {
  for (const { name } of customers) await shop.add('customer', { name });
  await shop.add('product', { ...mug, stock: mugs });
  await shop.add('product', { ...teapot, stock: 9 });
}

const buys =
  (quantity, product) =>
  ({ em, id, instance = 0 }) =>
    copies[instance].buy(em, { customerId: id, productId: product.id, quantity });

const stockOf = async (shop, product) => (await shop.get('product', product.id)).stock;
const ordersIn = (shop) =>
  shop.sql(`select customer_id, product_id, quantity, total from "order" o
    left join order_line on order_id = o.id order by customer_id, o.id`);
function orderFor(customerId, quantity, product) {
  return { customerId, productId: product.id, quantity, total: quantity * product.price };
}

test('mugs are sold until there are too few', async ({ shop, wire }) => {
  await openShop(shop, [{ name: 'Ada' }], 3);
  const buy = (quantity, id = 1) => outcomeOf(buys(quantity, mug)({ em: shop.newContext(), id }));

  expect(await buy(2, 404), 'There is no customer 404, and that is an error').toMatch(/^failed/);
  expect(await buy(2), 'There were three mugs').toBe('sold');
  expect(await buy(2), 'Only one mug was left').toBe('sold-out');
  expect(await buy(1), 'One mug was still left').toBe('sold');
  expect(await stockOf(shop, mug), 'All three mugs were sold').toBe(0);
  const orders = [orderFor(1, 2, mug), orderFor(1, 1, mug)];
  expect(await ordersIn(shop), 'Ada bought two mugs, and then one').toEqual(orders);

  await shop.change('product', mug.id, { stock: 5 });
  wire.failNext(writes(), deadlock, { times: 5 });
  expect(await buy(1), 'Five deadlocks do not make five new mugs sold out').not.toBe('sold-out');
});

test('the last mug is sold only once', async ({ shop, wire }) => {
  await openShop(shop, [{ name: 'Ada' }, { name: 'Ben' }], 1);
  const buyer = (name, id) => async () => {
    const outcome = await buys(1, mug)({ em: shop.newContext(), id });
    wire.note(`${name} is told "${outcome}"`);
    return outcome;
  };

  const { outcomes } = await race(wire, wire.holdNext(writes()), buyer('Ada', 1), buyer('Ben', 2));

  expect(outcomes.toSorted(), 'Of one mug, only one can be sold').toEqual(['sold', 'sold-out']);
});

/** Everyone wants two of something. The mugs are delivered after any request has loaded them. */
const sale = (stocks) =>
  scenario(async ({ shop, callers, oneOf, instances }) => {
    const stock = oneOf(stocks);
    await openShop(shop, callers, 0);
    instances();

    return {
      loads: ({ em }) => em.findAll(Product),
      beforeCalls: () => shop.change('product', mug.id, { stock }),
      actors: { 'buys two mugs': buys(2, mug) },
      others: { 'buys two mugs': buys(2, mug), 'buys two teapots': buys(2, teapot) },

      async check({ calls, isInDoubt, hasWaited }) {
        const orders = await ordersIn(shop);
        // After a lost reply, a purchase that failed may have been saved.
        const wasSaved = ({ outcome, hasFailed }) =>
          outcome === 'sold' || (hasFailed && isInDoubt && orders.length > 0);
        const sales = calls
          .filter(wasSaved)
          .map(({ id, does }) => orderFor(id, 2, does === 'buys two mugs' ? mug : teapot));
        expect(orders, 'Each sale, and nothing else, should have an order').toEqual(sales);

        const sold = (product) => 2 * sales.filter((it) => it.productId === product.id).length;
        const mugsLeft = await stockOf(shop, mug);
        expect(sold(mug) + mugsLeft, `Mugs sold and mugs left should make ${stock}`).toBe(stock);
        expect(sold(teapot) + (await stockOf(shop, teapot)), 'There were 9 teapots').toBe(9);

        const isRush = calls.length > 2;
        for (const { name, does, outcome, hasFailed, faults } of calls) {
          if (faults[0]?.kind === 'error') {
            expect(outcome, `${name} should be told of the error`).toMatch(/^failed.*disk full/s);
          } else if (!hasFailed || (faults.length === 0 && !isRush)) {
            const isGone = does === 'buys two mugs' && mugsLeft < 2;
            const answers = isGone ? ['sold', 'sold-out'] : ['sold'];
            expect(outcome, `${name} should get a true answer`).oneOf(answers);
          }
        }
        if (!isRush && calls[1]?.does === 'buys two teapots') {
          expect(hasWaited, 'Teapots should not wait for mugs').toBe(false);
        }
      },
    };
  });

const few = { 'three mugs are in stock': 3 };

test('wherever a purchase fails, the books balance', ({ sweep }) => sweep.everyFault(sale(few)));

test('however two purchases overlap, the shop sells what it has', ({ sweep }) =>
  sweep.everyOverlap(sale({ ...few, 'four mugs are in stock': 4 })));

test('in a rush, nobody is told that mugs in stock are sold out', ({ sweep }) =>
  sweep.crowd(sale({ 'fifty mugs are in stock': 50 })));
