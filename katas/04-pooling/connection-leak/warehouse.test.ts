import { expect } from 'vitest';
import { outcomeOf, scenario, test, unlessStarved } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import * as firstCopy from './warehouse.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './warehouse.ts?again';

const [mug, vase, teapot, jug] = [1, 2, 3, 4];
const basketOf = (...ids) => ids.map((productId) => ({ productId, quantity: 1 }));
const stockIn = async (shop) => (await shop.all('product')).map(({ stock }) => stock);

/** The stock is that of mugs, vases and teapots. The jug is no longer in the catalogue. */
async function openWarehouse(shop, stocks) {
  const names = ['Mug', 'Vase', 'Teapot', 'Bowl'];
  for (const [at, stock] of stocks.entries()) await shop.add('product', { name: names[at], stock });
  return new firstCopy.Warehouse(shop.ormOptions);
}

test('a basket that is in stock is reserved', async ({ shop }) => {
  const warehouse = await openWarehouse(shop, [5, 1, 0]);

  const answer = await warehouse.reserve([{ productId: mug, quantity: 2 }, ...basketOf(vase, mug)]);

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
});

test('a broken rule that is not about stock is an error, not a refusal', async ({ shop }) => {
  const warehouse = await openWarehouse(shop, [5, 1, 0]);
  await shop.sql("alter table product add constraint recalled check (name <> 'Vase') not valid");

  const answer = await outcomeOf(warehouse.reserve(basketOf(mug, vase)));

  expect(answer, 'The vase is in stock, but Postgres objects').toMatch(/^failed.*recalled/s);
  expect(await stockIn(shop), 'Nothing was reserved').toEqual([5, 1, 0]);
});

const baskets = {
  'a mug and a vase': basketOf(mug, vase),
  'a vase and a mug': basketOf(vase, mug),
  'a mug and a teapot': basketOf(mug, teapot),
  'a mug and a withdrawn jug': basketOf(mug, jug),
  'a mug, a vase and another vase': basketOf(mug, vase, vase),
  'two vases on one line': [{ productId: vase, quantity: 2 }],
};

const take = (stock, basket) =>
  basket.reduce(
    (left, it) => left.map((n, at) => n - (at + 1 === it.productId ? it.quantity : 0)),
    stock,
  );

/** There are five mugs and no teapots. The sweep itself objects to a connection that is kept. */
const reserving = (vases, theirs, others = theirs) =>
  scenario(async ({ shop, oneOf, instances }) => {
    const stock = [5, oneOf(vases), 0];
    const warehouses = [await openWarehouse(shop, stock)];
    if (instances().length > 1) warehouses.push(new secondCopy.Warehouse(shop.ormOptions));
    const wanting = (names) =>
      Object.fromEntries(
        names.map((it) => [
          `wants ${it}`,
          ({ instance }) => warehouses[instance].reserve(baskets[it]),
        ]),
      );
    const basketIn = ({ does }) => baskets[does.replace('wants ', '')];

    return {
      actors: wanting(theirs),
      others: wanting(others),
      async check({ calls, isInDoubt }) {
        const left = await stockIn(shop);
        const after = (some) => some.map(basketIn).reduce(take, stock);
        const due = [after(calls.filter(({ outcome }) => outcome === 'reserved'))];
        if (isInDoubt) due.push(after(calls));
        expect(left, 'Only reserved baskets should have taken stock, each whole').deep.oneOf(due);

        for (const call of calls) {
          const { name, outcome, hasFailed, faults } = call;
          const answers = basketIn(call).some((it) => it.productId === jug)
            ? ['unknown-product']
            : ['reserved'];
          if (take(left, basketIn(call)).some((count) => count < 0)) answers.push('sold-out');
          if (faults[0]?.kind === 'error') {
            expect(outcome, `${name} should be told of the error`).toMatch(/^failed.*disk full/s);
          } else if (!hasFailed || faults.length === 0) {
            expect(outcome, `${name} should get a true answer`).oneOf(answers);
          }
        }
      },
    };
  });

const names = Object.keys(baskets);
const [mugAndVase, vaseAndMug, refused] = names;
const one = { 'one vase is left': 1 };
const two = { 'two vases are left': 2 };

test('however two baskets overlap, each is reserved whole or refused', ({ sweep }) =>
  sweep.everyOverlap(reserving({ ...one, ...two }, [mugAndVase], [vaseAndMug]), { faults: [] }));

test('however a reservation ends, it leaves nothing behind', ({ sweep }) =>
  sweep.everyFault(reserving(one, names.slice(1)), {
    faults: ['error', 'deadlock', 'lost-reply'],
  }));

test('more baskets than connections all get true answers', ({ sweep }) =>
  sweep.crowd(reserving(two, [mugAndVase, refused], [vaseAndMug]), { size: 4 }));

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
