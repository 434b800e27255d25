import { MikroORM } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { expect } from 'vitest';
import { outcomeOf, scenario, test, unlessStarved } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import { ShopModule, StockService } from './shop.module.ts';

const [ada, mug, teapot, unknown] = [1, 1, 2, 99];
const line = (product, quantity) => ({ product, quantity });
const script = (work) => Promise.try(work).catch(() => 'an error');

/** Starts the app, with mugs at 1000, and no teapots, at 2500. */
async function start(shop, wire, mugs) {
  await shop.add('customer', { name: 'Ada' });
  await shop.add('product', { id: mug, name: 'Mug', price: 1000, stock: mugs });
  await shop.add('product', { id: teapot, name: 'Teapot', price: 2500, stock: 0 });
  const warnings = [];
  const error = (it) => wire.note(`the app logs: ${it.message ?? it}`);
  const logger = { log() {}, warn: (it) => warnings.push(it), error };
  const options = { logger, abortOnError: false };
  const module = ShopModule.register(shop.ormOptions);
  const app = await NestFactory.create(module, new FastifyAdapter(), options);
  expect(await outcomeOf(app.init().then(() => 'started')), 'The app should start').toBe('started');

  return {
    warnings: warnings.join(),
    get: (token) => app.get(token),
    page: async (id) => (await app.inject({ url: `/stock/${id}` })).json(),
    async order(lines, customer = ada) {
      const reply = await app.inject({ method: 'POST', url: '/orders', body: { customer, lines } });
      return { 201: 'placed', 409: 'refused' }[reply.statusCode] ?? 'an error';
    },
    [Symbol.asyncDispose]: () => wire.finishedOrBlocked(app.close()),
  };
}

const stockOf = async (shop, id) => (await shop.get('product', id)).stock;
const totals = async (shop) => (await shop.all('order')).map(({ total }) => total);

test('the app warns of what is sold out, and sells the rest', async ({ shop, wire }) => {
  const bowls = Array.from({ length: 120 }, (_, i) => 101 + i);
  for (const id of bowls) await shop.add('product', { id, name: `Bowl ${id}` });
  await using app = await start(shop, wire, 3);

  for (const id of bowls) expect(app.warnings, 'Every bowl is sold out').toMatch(`Bowl ${id}`);
  expect(app.warnings, 'Mugs are not sold out').not.toMatch('Mug');
  expect(await app.order([line(mug, 1), line(mug, 2)]), 'There are three mugs').toBe('placed');
  expect(await stockOf(shop, mug), 'Ada took all three mugs').toBe(0);
  expect(await totals(shop), 'She has one order, for three mugs').toEqual([3000]);
  const [{ sum }] = await shop.sql('select sum(quantity)::int from order_line');
  expect(sum, 'Its lines should have all three').toBe(3);
});

test('mugs that are delivered can be sold', async ({ shop, wire }) => {
  await using app = await start(shop, wire, 0);
  expect(await app.page(mug), 'There are no mugs yet').toBe(0);
  expect(await app.order([line(mug, 2)]), 'So Ada cannot have any').toBe('refused');

  await shop.change('product', mug, { stock: 50, price: 1200 });
  wire.note('Ada opens the stock page');
  expect(await app.page(mug), 'Fifty mugs have been delivered').toBe(50);
  expect(await app.order([line(mug, 2)]), 'Ada can have two of them').toBe('placed');

  await shop.change('product', teapot, { stock: 5 });
  expect(await app.order([line(teapot, 1), line(mug, 3)]), 'Teapots have come too').toBe('placed');
  expect(await stockOf(shop, teapot), 'Ada took one of the five teapots').toBe(4);
  expect(await totals(shop), 'Mugs now cost 1200, and teapots 2500').toEqual([2400, 6100]);
  expect(await app.order([line(teapot, 3), line(teapot, 2)]), 'Four are left').toBe('refused');
  expect(await app.order([line(mug, 1), line(unknown, 1)]), 'No such product').not.toBe('placed');
  expect(await app.order([line(mug, 1)], unknown), 'No such customer').not.toBe('placed');
});

test('a script gets the current stock, or an error', async ({ shop, wire }) => {
  await using app = await start(shop, wire, 0);
  const [{ em }, service] = [app.get(MikroORM), app.get(StockService)];

  for (const stock of [50, 1, 20]) {
    await shop.change('product', mug, { stock, price: 100 * stock });
    wire.note('a script takes two mugs');
    const cost = await outcomeOf(Promise.try(() => service.take(mug, 2)));
    const isTaken = typeof cost === 'number';
    const told = `There were ${stock} mugs at ${100 * stock}, and the script was told "${cost}"`;
    expect(await stockOf(shop, mug), told).toBe(isTaken ? stock - 2 : stock);
    if (isTaken) expect(cost, told).toBe(200 * stock);
    else if (stock >= 2) expect(cost, told).not.toMatch('sold out');

    await shop.change('product', mug, { stock: stock + 5 });
    const level = await script(() => service.levelOf(mug));
    expect(level, 'The script should see the delivery').oneOf([stock + 5, 'an error']);
    await app.page(mug);
    expect(await script(() => em.count(Product)), 'orm.em should fail here').toBe('an error');
  }
});

/** Each caller orders a product of their own, of which there are nine, at 100. */
const shopping = ({ withUnusual }) =>
  scenario(async ({ shop, wire, callers, defer }) => {
    const app = await start(shop, wire, 9);
    defer(() => app[Symbol.asyncDispose]());
    const own = (id) => 100 + id;
    const cup = { name: 'Cup', price: 100, stock: 9 };
    for (const { id } of callers) await shop.add('product', { id: own(id), ...cup });
    const service = app.get(StockService);
    const take = (id) => script(() => service.take(id, 2).then(() => 'taken'));
    const order = ({ id }) => app.order([line(own(id), 2)]);
    const unusual = {
      'orders cups and a teapot': ({ id }) => app.order([line(own(id), 2), line(teapot, 1)]),
      'orders a teapot and cups': ({ id }) => app.order([line(teapot, 1), line(own(id), 2)]),
      'takes two cups by script': ({ id }) => take(own(id)),
    };
    const answers = {
      'orders cups and a teapot': 'refused',
      'orders a teapot and cups': 'refused',
      'takes two cups by script': 'taken',
    };
    async function ordersAndLooks(caller) {
      const answer = await order(caller);
      const before = await stockOf(shop, own(ada));
      const shown = await app.page(own(ada));
      const isTrue = shown === before || shown === (await stockOf(shop, own(ada)));
      return isTrue ? answer : `the stock page shows ${JSON.stringify(shown)}`;
    }

    return {
      actors: { 'orders two cups': order, ...(withUnusual && unusual) },
      others: { 'orders two cups, and looks at Ada’s': ordersAndLooks },
      async check({ calls, hasWaited }) {
        await take(mug);
        expect(await app.order([line(mug, 1)]), 'A later order should be placed').toBe('placed');
        const saved = await shop.sql(`select product_id, quantity, total from "order" o left join
          order_line on order_id = o.id where product_id is distinct from ${mug} order by 1`);
        for (const { name, id, does, outcome, faults } of calls) {
          const mayFail = faults.length > 0 || does.endsWith('script');
          const due = mayFail && outcome === 'an error' ? outcome : (answers[does] ?? 'placed');
          expect(outcome, `${name} should get a true answer`).toBe(due);
          const left = ['placed', 'taken'].includes(outcome) ? 7 : 9;
          expect(await stockOf(shop, own(id)), `Of nine cups, ${name} got "${outcome}"`).toBe(left);
        }
        const placed = calls.filter(({ outcome }) => outcome === 'placed');
        const orders = placed.map(({ id }) => ({ productId: own(id), quantity: 2, total: 200 }));
        expect(saved, 'Each placed order, and no other, should be saved').toEqual(orders);
        expect(hasWaited, 'A slow order should hold up nobody').toBe(false);
      },
      async afterwards() {
        await shop.change('product', own(ada), { stock: 30, price: 150 });
        expect(await app.page(own(ada)), 'More cups have been delivered').toBe(30);
        await shop.change('product', own(ada), { stock: 40 });
        expect(await app.order([line(own(ada), 35)]), 'There are 40 cups now').toBe('placed');
        expect(await stockOf(shop, own(ada)), 'Ada took 35 of the 40').toBe(5);
        expect((await totals(shop)).at(-1), 'Cups now cost 150').toBe(35 * 150);
      },
    };
  });

test('wherever an order is refused or fails, it takes no stock', ({ sweep }) =>
  sweep.everyFault(shopping({ withUnusual: true }), { faults: ['deadlock'] }));

test('however two requests overlap, each stands alone', ({ sweep }) =>
  sweep.everyOverlap(shopping({ withUnusual: false }), { faults: [] }));

test('orders that come at once all get their answer', async ({ shop, wire }) => {
  await using app = await start(shop, wire, 0);
  const ids = Array.from({ length: 30 }, (_, i) => 101 + i);
  for (const id of ids) await shop.add('product', { id, name: `Cup ${id}`, stock: 1 });

  const crowd = Promise.all(ids.map((id) => app.order([line(id, 1)])));
  const answers = await unlessStarved(wire, app.get(MikroORM), crowd);
  expect(answers, 'Each of the thirty cups is in stock').toEqual(ids.map(() => 'placed'));
});
