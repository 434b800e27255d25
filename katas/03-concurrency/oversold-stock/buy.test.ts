import { expect } from 'vitest';
import { race, scenario, test, writes } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import * as firstCopy from './buy.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './buy.ts?again';

const copies = [firstCopy, secondCopy];
const mug = 1;
const teapot = 2;

async function openShop(shop, customers, mugs) {
  for (const { name } of customers) await shop.add('customer', { name });
  await shop.add('product', { name: 'Mug', price: 1000, stock: mugs });
  await shop.add('product', { name: 'Teapot', price: 1000, stock: 9 });
}

const buys =
  (quantity, productId) =>
  ({ em, id, instance = 0 }) =>
    copies[instance].buy(em, { customerId: id, productId, quantity });

async function books(shop) {
  const lines = await shop.all('order_line');
  return {
    mugsLeft: (await shop.get('product', mug)).stock,
    mugsOrdered: lines.reduce((sum, it) => sum + (it.productId === mug ? it.quantity : 0), 0),
    totals: (await shop.all('order')).map((order) => order.total),
  };
}

test('mugs are sold until there are too few', async ({ shop }) => {
  await openShop(shop, [{ name: 'Ada' }], 3);
  const buy = (quantity) => buys(quantity, mug)({ em: shop.newContext(), id: 1 });

  expect(await buy(2), 'There were three mugs').toBe('sold');
  expect(await buy(2), 'Only one mug was left').toBe('sold-out');
  expect(await buy(1), 'One mug was still left').toBe('sold');

  const sold = { mugsLeft: 0, mugsOrdered: 3, totals: [2000, 1000] };
  expect(await books(shop), 'Three mugs were sold, at 1000 each').toEqual(sold);
});

test('the last mug is sold only once', async ({ shop, wire }) => {
  await openShop(shop, [{ name: 'Ada' }, { name: 'Ben' }], 1);
  const buyer = (name, id) => async () => {
    const outcome = await buys(1, mug)({ em: shop.newContext(), id });
    wire.note(`${name} is told "${outcome}"`);
    return outcome;
  };

  const { outcomes } = await race(wire, wire.holdNext(writes()), buyer('Ada', 1), buyer('Ben', 2));

  expect(outcomes.toSorted(), 'One mug was in stock, so only one can be sold').toEqual([
    'sold',
    'sold-out',
  ]);
});

/** Everyone wants two of something. The mugs are delivered after any request has loaded them. */
const sale = (stocks) =>
  scenario(async ({ shop, callers, oneOf, instances }) => {
    const stock = oneOf(stocks);
    await openShop(shop, callers, 0);
    instances();

    return {
      loads: ({ em }) => em.findAll(Product),
      beforeCalls: () => shop.change('product', mug, { stock }),
      actors: { 'buys two mugs': buys(2, mug) },
      others: { 'buys two mugs': buys(2, mug), 'buys two teapots': buys(2, teapot) },

      async check({ calls, isInDoubt, hasWaited }) {
        const { mugsLeft, mugsOrdered, totals } = await books(shop);
        expect(mugsOrdered + mugsLeft, `Mugs sold and mugs left should make ${stock}`).toBe(stock);
        const sales = calls.filter(({ outcome }) => outcome === 'sold').map(() => 2000);
        if (!isInDoubt) expect(totals, 'Each sale, and nothing else, has an order').toEqual(sales);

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
const plenty = { 'fifty mugs are in stock': 50 };

test('wherever a purchase fails, the books balance', ({ sweep }) => sweep.everyFault(sale(few)));

test('however two purchases overlap, the shop sells what it has', ({ sweep }) =>
  sweep.everyOverlap(sale({ ...few, ...plenty })));

test('in a rush, nobody is told that mugs in stock are sold out', ({ sweep }) =>
  sweep.crowd(sale(plenty)));
