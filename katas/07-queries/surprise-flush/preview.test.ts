import { FlushMode } from '@mikro-orm/postgresql';
import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test, writes } from '#fixtures';
import { Customer, Order, OrderLine, Product } from '../../shop/entities.ts';
import { previewAddition } from './preview.ts';

const [mug, teapot, vase] = [1, 2, 3];
const [adas, bens] = [4, 5];
const aTeapot = { orderId: adas, productId: teapot, quantity: 1 };
const withTeapot = { total: 5500, hasBoughtBefore: true };

/** Ada's open order has two lines of mugs, for 3000. Ben's is empty. */
async function openShop(shop) {
  for (const name of ['Ada', 'Ben']) await shop.add('customer', { name });
  await shop.sql(`insert into product (name, price)
    values ('Mug', 1000), ('Teapot', 2500), ('Vase', 4100)`);
  await shop.sql(`insert into "order" (customer_id, status)
    values (2, 'shipped'), (1, 'shipped'), (1, 'cancelled'), (1, 'placed'), (2, 'placed')`);
  await shop.sql(`insert into order_line (order_id, product_id, quantity)
    values (4, 1, 2), (4, 1, 1), (1, 3, 1), (1, 3, 2), (2, 2, 1), (3, 3, 1)`);
}

async function savedIn(shop) {
  const [saved] = await shop.sql(`select credit,
    (select sum(quantity)::int from order_line) as items,
    (select sum(stock)::int from product) as stock,
    (select sum(total)::int from "order") as charges,
    (select count(*)::int from "order") as orders,
    (select count(*)::int from product) as products from customer where name = 'Ada'`);
  return saved;
}

/** Has a request load Ada and her order. `due` is what its flush should leave. */
async function startRequest(shop, { hasLines = true, flushMode = FlushMode.AUTO } = {}) {
  await openShop(shop);
  const em = shop.orm.em.fork({ flushMode });
  const ada = await em.findOneOrFail(Customer, 1);
  const lines = await em.find(OrderLine, { order: adas }, { orderBy: { id: 'asc' } });
  const order = await em.findOneOrFail(Order, adas, { populate: hasLines ? ['lines'] : [] });
  const product = await em.findOneOrFail(Product, vase);
  return { em, ada, lines, order, product, hasLines, flushMode, due: await savedIn(shop) };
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
  expect(await savedIn(shop), 'Just the request’s own changes should be saved').toEqual(due);

  wire.note('it creates a customer, and looks for him');
  em.create(Customer, { name: 'Cy' });
  const found = await em.count(Customer, { name: 'Cy' });
  expect(found, 'The context should keep its settings').toBe(flushMode === FlushMode.AUTO ? 1 : 0);
}

test('a preview shows what the order would come to', async ({ shop }) => {
  await openShop(shop);

  const preview = await previewAddition(shop.newContext(), aTeapot);

  expect(preview, 'Ada adds a teapot, and has had one before').toEqual(withTeapot);
});

test('a preview saves nothing', async ({ shop, wire }) => {
  await openShop(shop);
  const [before, em] = [await savedIn(shop), shop.newContext()];

  wire.note('Ada tries a voucher for 500');
  (await em.findOneOrFail(Customer, 1)).credit += 500;
  wire.note('she previews a teapot');
  await previewAddition(em, aTeapot);
  wire.note('she closes the page, and the request never calls flush()');

  expect(await savedIn(shop), 'Ada only looked, so nothing should be saved').toEqual(before);
});

const previewing = scenario(async ({ shop, wire }) => {
  const request = await startRequest(shop);
  request.ada.credit = request.due.credit = 500;
  const unnamed = request.em.create(Product, {});
  request.due.products++;

  return {
    actors: { 'has unfinished work, and previews a teapot': () => look(wire, request, aTeapot) },
    async check({ calls: [{ outcome, error }], faults }) {
      if (error) throw error;
      const isExcused = faults.length > 0 && typeof outcome === 'string';
      if (!isExcused) expect(outcome, 'The preview should be right').toEqual(withTeapot);
      unnamed.name = 'Jug';
      await endRequest(shop, wire, request);
    },
  };
});

test('wherever a preview fails, the request can carry on', ({ sweep }) =>
  sweep.everyFault(previewing, { faults: ['error', 'cut'] }));

/** Each addition, with its total and whether it was bought before. With neither, it is an error. */
const previews = {
  'previews a teapot': [aTeapot, 5500, true],
  'previews three vases': [{ orderId: adas, productId: vase, quantity: 3 }, 15300, false],
  'previews two more mugs': [{ orderId: adas, productId: mug, quantity: 2 }, 5000, false],
  'previews a vase for Ben': [{ orderId: bens, productId: vase, quantity: 1 }, 4100, true],
  'previews an unknown product': [{ ...aTeapot, productId: 404 }],
  'previews for an unknown order': [{ ...aTeapot, orderId: 404 }],
};

/** The request's own changes: what each adds to, how much, and how it is made. */
const nineMugs = { order: adas, product: mug, quantity: 9 };
const changes = {
  'gives Ada credit': ['credit', 500, ({ ada }) => (ada.credit += 500)],
  'restocks the vase': ['stock', 7, ({ product }) => (product.stock += 7)],
  'charges for postage': ['charges', 300, ({ order }) => (order.total += 300)],
  'adds five mugs to a line': ['items', 5, ({ lines }) => (lines[0].quantity += 5)],
  'adds a line of nine mugs': ['items', 9, ({ em }) => em.create(OrderLine, { ...nineMugs })],
  'removes the other line': ['items', -1, ({ em, lines }) => em.remove(lines[1])],
  'opens an order': ['orders', 1, ({ em, ada }) => em.create(Order, { customer: ada })],
  'creates a product': ['products', 1, ({ em }) => em.create(Product, { name: 'Jug' })],
};

test('any request saves just its own work', async ({ shop, wire, checkProperty }) => {
  const all = [...Object.keys(changes), ...Object.keys(previews)];
  const options = {
    'has loaded order.lines': {},
    'has not loaded order.lines': { hasLines: false },
    'has FlushMode.COMMIT': { flushMode: FlushMode.COMMIT },
  };
  const starts = Object.keys(options);
  const examples = starts.flatMap((it) => [all, all.toReversed()].map((steps) => [it, steps]));
  const tell = (start, steps) => `The request ${[start, ...steps, 'flushes'].join(', ')}.`;

  await checkProperty(
    fc.property(fc.constantFrom(...starts), fc.shuffledSubarray(all), async (start, steps) => {
      const request = await startRequest(shop, options[start]);
      // A preview may count any of the unsaved mugs.
      const extras = [0];

      for (const step of steps) {
        wire.note(`the request ${step}`);
        if (changes[step]) {
          const [what, amount, change] = changes[step];
          change(request);
          request.due[what] += amount;
          if (what === 'items') extras.push(...extras.map((it) => it + amount * 1000));
          continue;
        }
        const [addition, total, hasBoughtBefore] = previews[step];
        const outcome = await look(wire, request, addition);
        const answers = extras.map((extra) => ({ total: total + extra, hasBoughtBefore }));
        if (total) expect(outcome, 'The preview should be right').deep.oneOf(answers);
        else expect(outcome, 'That should be an error').toEqual(expect.stringMatching(/^failed/));
      }
      await endRequest(shop, wire, request);
    }),
    { runs: 14, examples, tell },
  );
});
