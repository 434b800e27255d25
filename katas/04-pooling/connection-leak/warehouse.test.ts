import { expect } from 'vitest';
import { deadlock, outcomeOf, scenario, test, unlessStarved } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import * as firstCopy from './warehouse.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './warehouse.ts?again';

const [mug, vase, teapot, jug] = [1, 2, 3, 4];
const line = (quantity, productId) => ({ productId, quantity });
const basketOf = (...ids) => ids.map((id) => line(1, id));
const stockIn = async (shop) => (await shop.all('product')).map(({ stock }) => stock);

/** The stock is that of mugs, vases and teapots. The jug is no longer in the catalogue. */
async function openWarehouse(shop, stocks) {
  const names = ['Mug', 'Vase', 'Teapot', 'Bowl'];
  for (const [at, stock] of stocks.entries()) await shop.add('product', { name: names[at], stock });
  return new firstCopy.Warehouse(shop.ormOptions);
}

test('a basket that is in stock is reserved', async ({ shop }) => {
  const warehouse = await openWarehouse(shop, [5, 1, 0]);

  const answer = await warehouse.reserve([line(2, mug), line(1, vase), line(1, mug)]);

  expect(answer, 'Three mugs and a vase are in stock').toBe('reserved');
  expect(await stockIn(shop), 'Three mugs and a vase were taken').toEqual([2, 0, 0]);
});

test('mugs can be reserved after the teapot has sold out', async ({ shop, wire }) => {
  const warehouse = await openWarehouse(shop, [5, 1, 0]);
  const reserve = (name, id) => {
    wire.note(`a basket with a ${name}`);
    return unlessStarved(wire, warehouse.orm, outcomeOf(warehouse.reserve(basketOf(id))));
  };

  const refusals = [await reserve('teapot', teapot), await reserve('teapot', teapot)];
  const answer = await reserve('mug', mug);

  expect(refusals, 'There are no teapots').toEqual(['sold-out', 'sold-out']);
  expect(answer, 'There are five mugs').toBe('reserved');
  await shop.change('product', teapot, { stock: 1 });
  expect(await reserve('teapot', teapot), 'A teapot has been delivered').toBe('reserved');
});

test('a broken rule that is not about stock is an error, not a refusal', async ({ shop }) => {
  const warehouse = await openWarehouse(shop, [5, 1, 0]);
  await shop.sql("alter table product add constraint recalled check (name <> 'Vase') not valid");

  const answer = await outcomeOf(warehouse.reserve(basketOf(mug, vase)));

  expect(answer, 'The vase is in stock, but Postgres objects').toMatch(/^failed.*recalled/s);
  expect(await stockIn(shop), 'Nothing was reserved').toEqual([5, 1, 0]);
  expect(await outcomeOf(warehouse.reserve(basketOf(mug))), 'Mugs still sell').toBe('reserved');
});

const baskets = {
  'wants a mug and two vases': [line(1, mug), line(2, vase)],
  'wants two vases and a mug': [line(2, vase), line(1, mug)],
  'wants a mug and a teapot': basketOf(mug, teapot),
  'wants a mug and a withdrawn jug': basketOf(mug, jug),
  'wants a mug, two vases and two more': [line(1, mug), line(2, vase), line(2, vase)],
  'wants four vases': [line(4, vase)],
  'has an empty basket': [],
};

function stockAfter(stock, calls) {
  const left = [...stock];
  for (const { productId, quantity } of calls.flatMap(({ does }) => baskets[does])) {
    if (productId !== jug) left[productId - 1] -= quantity;
  }
  return left;
}

/** There are five mugs and no teapots. The sweep itself objects to a connection that is kept. */
const reserving = (vases, theirs, others = theirs) =>
  scenario(async ({ shop, wire, oneOf, instances }) => {
    const stock = [5, oneOf(vases), 0];
    const warehouses = [await openWarehouse(shop, stock)];
    if (instances().length > 1) warehouses.push(new secondCopy.Warehouse(shop.ormOptions));
    const reserve = (does) => (caller) => warehouses[caller.instance].reserve(baskets[does]);

    return {
      actors: Object.fromEntries(theirs.map((does) => [does, reserve(does)])),
      others: Object.fromEntries(others.map((does) => [does, reserve(does)])),
      async check({ calls, faults, isInDoubt, afterAnswer }) {
        const left = await stockIn(shop);
        const reserved = calls.filter(({ outcome }) => outcome === 'reserved');
        const due = [stockAfter(stock, reserved)];
        if (isInDoubt && calls[0].hasFailed) due.push(stockAfter(stock, calls));
        expect(left, 'Only reserved baskets should have taken stock, each whole').deep.oneOf(due);
        expect(afterAnswer.length, 'A transaction should end before its answer').toBe(0);
        const deadlocks = wire.statements(({ error }) => error?.code === deadlock);
        if (faults.length === 0) expect(deadlocks.length, 'Baskets should not deadlock').toBe(0);

        for (const call of calls) {
          const isKnown = baskets[call.does].every(({ productId }) => productId !== jug);
          const answers = [isKnown ? 'reserved' : 'unknown-product'];
          if (Math.min(...stockAfter(left, [call])) < 0) answers.push('sold-out');
          if (call.faults[0]?.kind === 'error') {
            expect(call.outcome, `${call.name} should get the error`).toMatch(/disk full/);
          } else if (!call.hasFailed || call.faults.length === 0) {
            expect(call.outcome, `${call.name} should get a true answer`).oneOf(answers);
          }
        }
      },
    };
  });

const names = Object.keys(baskets);
const [mugAndVases, vasesAndMug, refused] = names;
const three = { 'three vases are left': 3 };
const four = { 'four vases are left': 4 };

test('however two baskets overlap, each is reserved whole or refused', ({ sweep }) =>
  sweep.everyOverlap(reserving({ ...three, ...four }, [mugAndVases], [vasesAndMug]), {
    faults: [],
  }));

test('however a reservation ends, it leaves nothing behind', ({ sweep }) =>
  sweep.everyFault(reserving(three, names.slice(1)), {
    faults: ['error', 'deadlock', 'lost-reply'],
  }));

test('an error that keeps coming back reaches the caller', ({ sweep }) =>
  sweep.everyLastingFault(reserving(three, [mugAndVases])));

test('more baskets than connections all get true answers', ({ sweep }) =>
  sweep.crowd(reserving(four, [mugAndVases, refused], [vasesAndMug]), { size: 4 }));

test('baskets do not deadlock when a row moves within its table', async ({ shop, wire }) => {
  await shop.sql('truncate product restart identity cascade');
  const warehouse = await openWarehouse(shop, [5, 5, 5, 5]);
  await shop.sql('analyze product');
  // A stocktaking has locked the first row and the last, so that both baskets stop half-way.
  const stocktakers = [shop.newContext(), shop.newContext()];
  for (const [at, em] of stocktakers.entries()) {
    await em.begin();
    await em.execute('select from product where id = ? for update', [[1, 4][at]]);
  }

  const first = outcomeOf(warehouse.reserve(basketOf(1, 2, 3)));
  await wire.settled();
  wire.note('product 2 is repriced, which moves its row to the end');
  await wire.finishedOrBlocked(shop.newContext().nativeUpdate(Product, 2, { price: 900 }));
  const second = outcomeOf(warehouse.reserve(basketOf(3, 4, 2)));
  for (const em of stocktakers) await wire.settled().then(() => em.commit());

  const answers = await wire.finished(Promise.all([first, second]));
  expect(answers, 'There is stock for both').toEqual(['reserved', 'reserved']);
});
