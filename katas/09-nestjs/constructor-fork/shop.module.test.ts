import { MikroORM } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import { ShopModule, StockService } from './shop.module.ts';

const [ada, mug, teapot, unknown] = [1, 1, 2, 99];
const line = (product, quantity) => ({ product, quantity });

/** Starts the app, with mugs at 1000, and no teapots, at 2500. */
async function start(shop, wire, mugs) {
  await shop.add('customer', { name: 'Ada' });
  await shop.add('product', { name: 'Mug', price: 1000, stock: mugs });
  await shop.add('product', { name: 'Teapot', price: 2500, stock: 0 });
  const warnings = [];
  const error = (it) => wire.note(`the app logs: ${it.message ?? it}`);
  const logger = { log() {}, warn: (it) => warnings.push(it), error };
  const module = ShopModule.register(shop.ormOptions);
  const app = await NestFactory.create(module, new FastifyAdapter(), {
    logger,
    abortOnError: false,
  });
  expect(await outcomeOf(app.init().then(() => 'started')), 'The app should start').toBe('started');

  return {
    warnings,
    get: (token) => app.get(token),
    page: async (id) => (await app.inject({ url: `/stock/${id}` })).json(),
    async order(lines, customer = ada) {
      const reply = await app.inject({ method: 'POST', url: '/orders', body: { customer, lines } });
      return { 201: 'placed', 409: 'refused' }[reply.statusCode] ?? 'an error';
    },
    [Symbol.asyncDispose]: () => app.close(),
  };
}

const stockOf = async (shop, id) => (await shop.get('product', id)).stock;
const totals = async (shop) => (await shop.all('order')).map(({ total }) => total);

test('the app warns of what is sold out, and sells the rest', async ({ shop, wire }) => {
  await using app = await start(shop, wire, 3);

  expect(app.warnings.join(), 'The app should warn of the teapots as it starts').toMatch('Teapot');
  expect(app.warnings.join(), 'Mugs are not sold out').not.toMatch('Mug');
  expect(await app.order([line(mug, 1), line(mug, 2)]), 'There are three mugs').toBe('placed');
  expect(await app.order([line(mug, 1)]), 'All three are gone').toBe('refused');
  expect(await app.order([line(unknown, 1)]), 'There is no such product').not.toBe('placed');
  expect(await stockOf(shop, mug), 'Ada took all three mugs').toBe(0);
  expect(await totals(shop), 'She has one order, for three mugs').toEqual([3000]);
});

test('mugs that are delivered can be sold', async ({ shop, wire }) => {
  await using app = await start(shop, wire, 0);

  await shop.change('product', mug, { stock: 50, price: 1200 });
  wire.note('Ada opens the stock page');
  expect(await app.page(mug), 'Fifty mugs have been delivered').toBe(50);
  expect(await app.order([line(mug, 2)]), 'Ada can have two of them').toBe('placed');
  expect(await totals(shop), 'Mugs now cost 1200').toEqual([2400]);
});

test('a script gets the current stock, or an error', async ({ shop, wire }) => {
  await using app = await start(shop, wire, 0);
  const script = (work) => outcomeOf(Promise.try(work));
  const hasFailed = (outcome) => String(outcome).startsWith('failed');

  const query = await script(() => app.get(MikroORM).em.count(Product));
  expect(String(query), 'Outside a request, orm.em should give an error').toMatch(/^failed/);
  for (const stock of [50, 20]) {
    await shop.change('product', mug, { stock });
    wire.note('a script takes a mug');
    const cost = await script(() => app.get(StockService).take(mug, 1));
    expect(String(cost), `There are ${stock} mugs`).not.toMatch('sold out');
    const left = hasFailed(cost) ? stock : stock - 1;
    expect(await stockOf(shop, mug), `There were ${stock} mugs`).toBe(left);

    await shop.change('product', mug, { stock: stock + 5 });
    const level = await script(() => app.get(StockService).levelOf(mug));
    if (!hasFailed(level)) expect(level, 'The script should see the delivery').toBe(stock + 5);
  }
});

/** Each caller orders a product of their own, of which there are nine, at 100. */
const shopping = (actions, otherActions = actions) =>
  scenario(async ({ shop, wire, callers, defer }) => {
    const app = await start(shop, wire, 9);
    defer(() => app[Symbol.asyncDispose]());
    const own = (id) => 100 + id;
    for (const { id, name } of callers) {
      await shop.add('product', { id: own(id), name: `${name}’s cup`, price: 100, stock: 9 });
    }
    const all = {
      'orders two cups': ({ id }) => app.order([line(own(id), 2)]),
      'orders cups and a teapot': ({ id }) => app.order([line(own(id), 2), line(teapot, 1)]),
      'orders as nobody': ({ id }) => app.order([line(own(id), 2)], unknown),
      async 'looks at Ada’s cups'() {
        const [before, shown] = [await stockOf(shop, own(ada)), await app.page(own(ada))];
        return [before, await stockOf(shop, own(ada))].includes(shown) ? 'the stock' : shown;
      },
    };
    const answers = {
      'orders two cups': ['placed'],
      'orders cups and a teapot': ['refused'],
      'orders as nobody': ['an error', 'refused'],
      'looks at Ada’s cups': ['the stock'],
    };
    const only = (names) => Object.fromEntries(names.map((name) => [name, all[name]]));

    return {
      actors: only(actions),
      others: only(otherActions),
      async check({ calls, hasWaited }) {
        expect(await app.order([line(mug, 1)]), 'A later order should be placed').toBe('placed');
        const saved = await shop.sql(`select product_id, quantity, total from "order" o
          left join order_line on order_id = o.id where product_id is distinct from ${mug}`);
        for (const { name, id, does, outcome, faults } of calls) {
          const isExcused = faults.length > 0 && outcome === 'an error';
          if (!isExcused) expect(outcome, `${name} should get a true answer`).oneOf(answers[does]);
          const isSaved = outcome === 'placed';
          const order = { productId: own(id), quantity: 2, total: 200 };
          if (isSaved) expect(saved, `${name}’s order should be saved`).toContainEqual(order);
          const told = `${name} was told "${outcome}", and only an order should take from the nine`;
          expect(await stockOf(shop, own(id)), told).toBe(isSaved ? 7 : 9);
        }
        const placed = calls.filter(({ outcome }) => outcome === 'placed');
        expect(saved, 'No other order should be saved').toHaveLength(placed.length);
        if (calls.length === 2) expect(hasWaited, 'A slow order should hold up nobody').toBe(false);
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
  sweep.everyFault(shopping(['orders two cups', 'orders cups and a teapot', 'orders as nobody']), {
    faults: ['error'],
  }));

test('however two requests overlap, each stands alone', ({ sweep }) =>
  sweep.everyOverlap(shopping(['orders two cups'], ['orders two cups', 'looks at Ada’s cups']), {
    faults: [],
  }));

test('orders that come at once all get their answer', ({ sweep }) =>
  sweep.crowd(shopping(['orders two cups']), { size: 10 }));
