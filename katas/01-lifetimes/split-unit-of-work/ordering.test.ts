import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { openShop } from './ordering.ts';

const [ada, ben] = [1, 2];
const [mug, plate, bowl, teapot] = [1, 2, 3, 4];
const unknown = 99;
const one = (productId) => ({ productId, quantity: 1 });
const two = (productId) => ({ productId, quantity: 2 });
const tooMany = (productId) => ({ productId, quantity: 11 });

/** Opens a shop with ten of everything, at 1000 each. An order gives "placed" or the error. */
async function open(shop) {
  for (const name of ['Ada', 'Ben', 'Cy']) await shop.add('customer', { name });
  for (const name of ['Mug', 'Plate', 'Bowl', 'Teapot']) {
    await shop.add('product', { name, price: 1000, stock: 10 });
  }
  const store = openShop(shop.orm);
  return (customer, ...items) => outcomeOf(store.placeOrder(customer, items).then(() => 'placed'));
}

const stockOf = async (shop, productId) => (await shop.get('product', productId)).stock;

test('an order is saved with its lines and its total', async ({ shop }) => {
  const order = await open(shop);
  await shop.change('product', plate, { price: 300 });

  expect(await order(ada, one(plate), two(mug)), 'Both are in stock').toBe('placed');

  expect(await shop.all('order'), 'They cost 300 and 2000').toMatchObject([{ total: 2300 }]);
  const lines = await shop.sql('select * from order_line order by product_id');
  expect(lines, 'The order should have both lines').toMatchObject([two(mug), one(plate)]);
});

test('an order takes its mugs out of stock', async ({ shop, wire }) => {
  const order = await open(shop);

  wire.note('Ada orders two of the ten mugs');
  await order(ada, two(mug));

  expect(await stockOf(shop, mug), 'Ada ordered two of ten mugs, so eight should be left').toBe(8);
});

test('a refused order takes nothing, then or later', async ({ shop, wire }) => {
  const order = await open(shop);

  wire.note('Ada orders two mugs, and more teapots than there are');
  const outcome = await order(ada, two(mug), tooMany(teapot));
  expect(outcome, 'Ada should be told why she cannot order').toMatch(/Teapot is sold out/);
  expect(await order(ada, two(mug), one(unknown)), 'There is no such product').toMatch(/^failed/);
  expect(await order(unknown, two(mug)), 'There is no such customer').toMatch(/^failed/);
  expect(await stockOf(shop, mug), 'Ada was refused, so all ten mugs should be left').toBe(10);

  wire.note('Ben orders two plates');
  await order(ben, two(plate));
  expect(await stockOf(shop, mug), 'Ben’s order should not take Ada’s mugs').toBe(10);
});

test('an order sees the current stock, less its own earlier lines', async ({ shop }) => {
  const order = await open(shop);

  await shop.change('product', mug, { stock: 3 });
  expect(await order(ada, two(mug), two(mug)), 'Three mugs are too few').toMatch(/sold out/);
  await shop.change('product', mug, { stock: 4, price: 1500 });
  expect(await order(ada, two(mug), two(mug)), 'Four mugs are just enough').toBe('placed');

  expect(await stockOf(shop, mug), 'Ada took all four').toBe(0);
  expect(await shop.all('order'), 'They cost 1500 each').toMatchObject([{ total: 6000 }]);
});

// A sweep runs this scenario many times, with a failure or a delay at each statement in turn.
const ordering = scenario(async ({ shop, callers }) => {
  const order = await open(shop);
  for (const { name, id } of callers.slice(3)) {
    await shop.add('customer', { name });
    await shop.add('product', { name: `Vase ${id + 1}`, stock: 10 });
  }

  async function stockAddsUp() {
    const lines = await shop.all('order_line');
    for (const { id, name, stock } of await shop.all('product')) {
      let ordered = 0;
      for (const line of lines) if (line.productId === id) ordered += line.quantity;
      expect(stock + ordered, `${name}s in stock and on order should make ten`).toBe(10);
    }
  }

  return {
    // Each has a product to herself: Ada the mug, Ben the plate, and so on. Nobody gets a teapot.
    actors: {
      'places an order': ({ id }) => order(id, two(id < teapot ? id : id + 1)),
      'orders too much on Ada’s account': () => order(ada, two(mug), two(plate), tooMany(teapot)),
    },
    throughout: stockAddsUp,
    async check({ calls, isInDoubt }) {
      await stockAddsUp();
      for (const { name, does, outcome, faults } of calls) {
        const answer = does === 'places an order' ? /placed/ : /Teapot is sold out/;
        if (faults.length === 0)
          expect(outcome, `${name} should get a true answer`).toMatch(answer);
      }
      const orders = await shop.sql('select * from "order" order by customer_id');
      const saved = orders.map((it) => it.customerId);
      for (const { total } of orders) expect(total, 'Each order is for two things').toBe(2000);
      const placed = calls.filter((it) => it.outcome === 'placed').map((it) => it.id);
      // If the reply to a commit is lost, an order may be saved although its call failed.
      const endings = isInDoubt ? [placed, [ada]] : [placed];
      expect(saved, 'Just those who were told "placed" should have an order').deep.oneOf(endings);
      expect(await shop.all('order_line'), 'Each order has a line').toHaveLength(saved.length);
    },
    async afterwards() {
      const before = (await shop.all('order')).length;
      expect(await order(ben, two(teapot), two(bowl)), 'The next order should work').toBe('placed');
      expect(await shop.all('order'), 'It should save no other').toHaveLength(before + 1);
      await stockAddsUp();
      await shop.change('product', mug, { stock: 50 });
      await order(ben, two(mug));
      expect(await stockOf(shop, mug), 'A delivery made it 50 mugs, and Ben took two').toBe(48);
    },
  };
});

test('wherever an order fails, it is saved whole or not at all', ({ sweep }) =>
  sweep.everyFault(ordering, { faults: ['error', 'deadlock', 'cut', 'lost-reply'] }));

test('however two orders overlap, each stands alone', ({ sweep }) => sweep.everyOverlap(ordering));

test('orders that arrive together each stand alone', ({ sweep }) => sweep.crowd(ordering));
