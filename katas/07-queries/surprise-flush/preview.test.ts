import { FlushMode } from '@mikro-orm/postgresql';
import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test, writes } from '#fixtures';
import { Customer, Order, OrderLine, Product } from '../../shop/entities.ts';
import { previewAddition } from './preview.ts';

const [mug, teapot, vase] = [1, 2, 3];
const [adas, bens] = [4, 5];
const aTeapot = { orderId: adas, productId: teapot, quantity: 1 };
const withTeapot = { total: 7500, hasBoughtBefore: true };

/** Every row of the shop, by names such as `product 3`. */
async function rowsIn(shop) {
  const rows = {};
  for (const table of ['customer', 'product', 'order', 'order_line'])
    for (const { id, ...row } of await shop.all(table)) rows[`${table} ${id}`] = row;
  return rows;
}

/** Ada's open order has two lines of mugs and a vase, for 5000. Ben's is empty. */
async function openShop(shop) {
  for (const name of ['Ada', 'Ben']) await shop.add('customer', { name });
  await shop.sql(`insert into product (name, price)
    values ('Mug', 1000), ('Teapot', 2500), ('Vase', 2000)`);
  await shop.sql(`insert into "order" (customer_id, status) values (2, 'shipped'), (1, 'shipped'),
    (1, 'cancelled'), (1, 'placed'), (2, 'placed'), (1, 'paid'), (1, 'shipped'), (2, 'shipped')`);
  await shop.sql(`insert into order_line (order_id, product_id, quantity) values (4, 1, 2),
    (4, 1, 1), (4, 3, 1), (8, 3, 1), (2, 2, 1), (2, 2, 3), (3, 3, 1), (6, 1, 1)`);
}

/** Has a request load Ada and her order. `due` is what its flush should leave. */
async function startRequest(shop, { hasLines = true, flushMode = FlushMode.AUTO } = {}) {
  await openShop(shop);
  const em = shop.orm.em.fork({ flushMode });
  const ada = await em.findOneOrFail(Customer, 1);
  const lines = await em.find(OrderLine, { order: adas }, { orderBy: { id: 'asc' } });
  const order = await em.findOneOrFail(Order, adas, { populate: hasLines ? ['lines'] : [] });
  const product = await em.findOneOrFail(Product, vase);
  return { em, ada, lines, order, product, hasLines, flushMode, due: await rowsIn(shop) };
}

/** Gives a preview's outcome, once it is seen to have written nothing and left nothing behind. */
async function look(wire, { em, order, hasLines }, addition) {
  const quantities = () => hasLines && order.lines.map((it) => it.quantity).toSorted();
  const [before, earlier] = [quantities(), wire.statements(writes()).length];
  const outcome = await outcomeOf(previewAddition(em, { ...addition }));
  expect(wire.statements(writes()).length - earlier, 'A preview should send no write').toBe(0);
  expect(quantities(), 'The request’s order should keep the lines that it had').toEqual(before);
  return outcome;
}

async function endRequest(shop, wire, { em, flushMode, due }) {
  wire.note('the request flushes its context');
  expect(await outcomeOf(em.flush()), 'The request’s flush should work').toBeUndefined();
  expect(await rowsIn(shop), 'Just the request’s own changes should be saved').toEqual(due);

  wire.note('it creates a customer, and looks for him');
  em.create(Customer, { name: 'Cy' });
  const isFound = (await em.count(Customer, { name: 'Cy' })) > 0;
  expect(isFound, 'The context should keep its settings').toBe(flushMode !== FlushMode.COMMIT);
}

test('a preview shows what the order would come to', async ({ shop }) => {
  await openShop(shop);
  const preview = (orderId) => previewAddition(shop.newContext(), { ...aTeapot, orderId });

  expect(await preview(adas), 'Ada adds a teapot, and has had one before').toEqual(withTeapot);
  await shop.change('product', teapot, { price: 2600 });
  expect((await preview(bens)).total, 'Ben should then see its new price').toBe(2600);
});

test('a preview saves nothing', async ({ shop, wire }) => {
  await openShop(shop);
  const [before, em] = [await rowsIn(shop), shop.newContext()];

  wire.note('Ada tries a voucher for 500');
  (await em.findOneOrFail(Customer, 1)).credit += 500;
  wire.note('she previews a teapot');
  await previewAddition(em, aTeapot);
  wire.note('she closes the page, and the request never calls flush()');

  expect(await rowsIn(shop), 'Ada only looked, so nothing should be saved').toEqual(before);
});

const previewing = scenario(async ({ shop, wire }) => {
  const request = await startRequest(shop);
  const { em, ada, order, due } = request;
  ada.credit = due['customer 1'].credit = 500;
  const unnamed = em.create(Product, {});
  due['product 4'] = { tenant: 'house', name: 'Jug', price: 1000, stock: 0 };
  // One new line has no quantity yet, and one has no product.
  const drafts = [{ product: mug }, { quantity: 9 }].map((it) =>
    em.create(OrderLine, { order, ...it }),
  );
  for (const id of [9, 10])
    due[`order_line ${id}`] = { orderId: adas, productId: mug, quantity: 9 };

  return {
    actors: { 'has unfinished work, and previews a teapot': () => look(wire, request, aTeapot) },
    async check({ calls: [{ outcome, error }], faults }) {
      if (error) throw error;
      const isExcused = faults.length > 0 && typeof outcome === 'string';
      if (!isExcused) expect(outcome, 'The preview should be right').toEqual(withTeapot);
      unnamed.name = 'Jug';
      for (const line of drafts) em.assign(line, { product: mug, quantity: 9 });
      await endRequest(shop, wire, request);
    },
  };
});

test('wherever a preview fails, the request can carry on', ({ sweep }) =>
  sweep.everyFault(previewing, { faults: ['error', 'cut'] }));

/** Each addition, with its total and whether it was bought before. With neither, it is an error. */
const previews = {
  'previews a teapot': [aTeapot, 7500, true],
  'previews three vases': [{ orderId: adas, productId: vase, quantity: 3 }, 11000, false],
  'previews two more mugs': [{ orderId: adas, productId: mug, quantity: 2 }, 7000, false],
  'previews a vase for Ben': [{ orderId: bens, productId: vase, quantity: 1 }, 2000, true],
  'previews a teapot for a shipped order': [{ ...aTeapot, orderId: 2 }, 12500, true],
  'previews an unknown product': [{ ...aTeapot, productId: 404 }],
  'previews for an unknown order': [{ ...aTeapot, orderId: 404 }],
};

/** Makes the request's own changes, to its entities and to the rows that are due. */
function makeChanges({ em, ada, lines, order, product, due }) {
  ada.credit = due['customer 1'].credit = 500;
  product.stock = due['product 3'].stock = 7;
  order.total = due['order 4'].total = 300;
  lines[0].quantity = due['order_line 1'].quantity = 7;
  em.remove(lines[1]);
  delete due['order_line 2'];
  em.create(OrderLine, { order, product: mug, quantity: 9 });
  due['order_line 9'] = { orderId: adas, productId: mug, quantity: 9 };
  em.create(Order, { customer: ada });
  due['order 9'] = { customerId: 1, status: 'placed', total: 0 };
  // That adds 5000, -1000 and 9000 to her order. Until it is saved, a preview may count any part.
  return [0, 5000, -1000, 9000, 4000, 14000, 8000, 13000];
}

test('any request saves just its own work', async ({ shop, wire, checkProperty }) => {
  const options = {
    'has loaded order.lines': {},
    'has not loaded order.lines': { hasLines: false },
    'has FlushMode.COMMIT': { flushMode: FlushMode.COMMIT },
    'has FlushMode.ALWAYS': { flushMode: FlushMode.ALWAYS },
  };
  const [starts, all] = [Object.keys(options), Object.keys(previews)];
  const examples = starts.flatMap((start) => [[], all].map((early) => [start, early, all]));
  const tell = (start, early, late) =>
    `The request ${[start, ...early, 'makes changes', ...late, 'flushes'].join(', ')}.`;
  const some = fc.shuffledSubarray(all);

  await checkProperty(
    fc.property(fc.constantFrom(...starts), some, some, async (start, early, late) => {
      const request = await startRequest(shop, options[start]);
      async function preview(step, unsaved = [0]) {
        wire.note(`the request ${step}`);
        const [addition, total, hasBoughtBefore] = previews[step];
        const extras = addition.orderId === adas ? unsaved : [0];
        const outcome = await look(wire, request, addition);
        const answers = extras.map((extra) => ({ total: total + extra, hasBoughtBefore }));
        if (total) expect(outcome, 'The preview should be right').deep.oneOf(answers);
        else expect(outcome, 'That should be an error').toEqual(expect.stringMatching(/^failed/));
      }

      for (const step of early) await preview(step);
      wire.note('the request makes changes of its own');
      const unsaved = makeChanges(request);
      for (const step of late) await preview(step, unsaved);
      await endRequest(shop, wire, request);
      await shop.change('order', 6, { status: 'shipped' });
      const last = await look(wire, request, { ...aTeapot, productId: mug });
      expect(last, 'New rows should count').toEqual({ total: 19000, hasBoughtBefore: true });
    }),
    { runs: 9, examples, tell },
  );
});
