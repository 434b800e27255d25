import { expect } from 'vitest';
import { deadlock, diskFull, race, scenario, testWith, writes } from '#fixtures';
import { entities } from '../../shop/entities.ts';
import * as firstCopy from './app.ts';
// The query loads the app again, with variables of its own, as a second process would.
import * as secondCopy from './app.ts?again';
import { driverOptions } from './connection.ts';

const test = testWith({ entities, options: { driverOptions } });

const ada = { id: 1, name: 'Ada' };
const ben = { id: 2, name: 'Ben' };
const mug = { id: 1, tenant: 'house', name: 'Mug', price: 1000, stock: 50 };
const teapot = { id: 2, tenant: 'house', name: 'Teapot', price: 3000, stock: 1 };
const anvil = { id: 3, tenant: 'acme', name: 'Anvil', price: 2500, stock: 3 };
const products = [mug, teapot, anvil];

/** A browser for one instance of the app. It gives a page as names, and all else with a status. */
function siteOf(orm, wire, copy = firstCopy) {
  const app = copy.buildApp(orm);
  async function send({ id, name }, method, url, payload) {
    wire.note(`${name}, as customer ${id}: ${method} ${url} ${JSON.stringify(payload) ?? ''}`);
    const response = await app.inject({ method, url, headers: { 'x-customer': id }, payload });
    const [status, body] = [response.statusCode, response.json()];
    wire.note(`${name} is told ${status} ${response.body}`);
    return status === 200 ? body.map((it) => it.name ?? it.product).join() : { ...body, status };
  }
  return {
    open: (shopper, url) => send(shopper, 'GET', url),
    buy: (shopper, { id, tenant }, quantity = 1) =>
      send(shopper, 'POST', `/${tenant}/orders`, { productId: id, quantity }),
  };
}

/** Each shopper has 5000 of credit. Last week, Ada bought a mug, and Ben a teapot and an anvil. */
async function openShop(shop, wire, more = []) {
  for (const { name } of [ada, ben, ...more]) await shop.add('customer', { name, credit: 5000 });
  for (const product of products) await shop.add('product', product);
  await shop.sql(`
    insert into "order" (customer_id, total, status)
      values (1, 1000, 'paid'), (2, 3000, 'paid'), (2, 2500, 'paid');
    insert into order_line (order_id, product_id, quantity) values (1, 1, 1), (2, 2, 1), (3, 3, 1);
    insert into payment (order_id, amount, reference) select id, total, id from "order"`);
  return siteOf(shop.orm, wire);
}

const newOrders = (shop) =>
  shop.sql(`select o.id, customer_id, product_id, quantity, total, amount, status from "order" o
    left join order_line on order_id = o.id left join payment p on p.order_id = o.id
    where o.id > 3 order by o.id`);

test('on a quiet day, the shop works', async ({ shop, wire }) => {
  const { open, buy } = await openShop(shop, wire);
  const other = siteOf(shop.newOrm(), wire, secondCopy);

  expect(await open(ada, '/house/products'), 'House has two goods').toBe('Mug,Teapot');
  expect(await open(ada, '/house/orders'), 'Ada has bought a mug').toBe('Mug');
  expect(await other.open(ada, '/house/orders'), 'Another instance agrees').toBe('Mug');
  expect((await buy(ada, teapot, 2)).title, 'There is one teapot').toBe('Sold out');
  expect((await buy(ada, { ...anvil, tenant: 'house' })).status, 'House has no anvil').toBe(404);
  expect((await wire.finished(buy(ada, teapot))).status, 'Ada can afford the teapot').toBe(201);
  expect((await buy(ada, mug, 3)).title, 'She has 2000 left').toBe('Not enough credit');
  expect(await open(ada, '/house/orders'), 'Ada should see her new order').toBe('Teapot,Mug');
  expect(await other.open(ada, '/house/orders'), 'It is on every instance').toBe('Teapot,Mug');
  await shop.change('product', mug.id, { price: 2001 });
  expect((await buy(ada, mug)).title, 'A mug now costs 2001').toBe('Not enough credit');
});

test('a shopper sees her own orders', async ({ shop, wire }) => {
  const { open } = await openShop(shop, wire);
  expect(await open(ada, '/house/orders'), 'Ada ordered a mug').toBe('Mug');
  expect(await open(ben, '/house/orders'), 'Ben should see his own order').toBe('Teapot');
  expect(await open(ben, '/acme/orders'), 'From Acme, Ben ordered an anvil').toBe('Anvil');
});

test('a store shows its own goods', async ({ shop, wire }) => {
  const { open } = await openShop(shop, wire);
  await open(ada, '/house/products');
  expect(await open(ada, '/acme/products'), 'Acme sells only anvils').toBe('Anvil');
  expect(await open(ada, '/acme-outlet/products'), 'The outlet has no goods yet').toBe('');
});

test('the last teapot goes to one shopper', async ({ shop, wire }) => {
  const [one, other] = [await openShop(shop, wire), siteOf(shop.newOrm(), wire, secondCopy)];
  const clicks = [() => one.buy(ada, teapot), () => other.buy(ben, teapot)];
  const { outcomes } = await race(wire, wire.holdNext(writes()), ...clicks);
  const statuses = outcomes.map((it) => it.status).toSorted();
  expect(statuses, 'There was one teapot, so one shopper should be refused').toEqual([201, 409]);
});

test('a shopper who gets no order keeps her credit', async ({ shop, wire }) => {
  const { buy } = await openShop(shop, wire);
  const full = wire.failNext(writes('payment'), diskFull);
  wire.failNext((it) => full.hits > 0 && writes()(it), diskFull, { times: Infinity });
  await wire.finished(buy(ada, mug));
  const { credit } = await shop.get('customer', ada.id);
  expect(credit, 'Ada has no order, so she should still have 5000').toBe(5000);
});

test('one click makes one order', async ({ shop, wire }) => {
  const { buy } = await openShop(shop, wire);
  wire.cutAfter(/^commit/);
  await wire.finished(buy(ada, mug));
  expect((await newOrders(shop)).length, 'Ada clicked once, so she should have one order').toBe(1);
});

test('an order whose commit arrives late is confirmed', async ({ shop, wire }) => {
  const { buy } = await openShop(shop, wire);
  const [commit, click] = [wire.cutDuring(/^commit/), buy(ada, mug)];
  await commit.reached;
  await wire.finishedOrBlocked(click);
  commit.release();
  expect((await wire.finished(click)).status, 'Ada should be told of her order').toBe(201);
});

test('an order that is saved at the last attempt is confirmed', async ({ shop, wire }) => {
  const { buy } = await openShop(shop, wire);
  const storm = wire.failNext(writes('payment'), deadlock, { times: 20 });
  expect((await buy(ben, mug)).status, 'Twenty deadlocks are enough').toBeGreaterThanOrEqual(500);
  storm.mend();
  wire.note(`so a checkout makes ${storm.hits} attempts`);
  wire.failNext(writes('payment'), deadlock, { times: storm.hits - 1 });
  wire.cutAfter(/^commit/);
  const { status } = await buy(ada, mug);
  const isSaved = (await newOrders(shop)).length > 0;
  expect(isSaved, `Ada was told ${status}, and her orders should agree`).toBe(status === 201);
});

function expectTact(wire, answers) {
  const said = wire.statements().flatMap((it) => it.error?.message ?? []);
  const shown = said.filter((it) => JSON.stringify(answers).includes(it.replaceAll('"', '\\"')));
  expect(shown, 'No shopper should be shown Postgres’s words').toEqual([]);
}

const fronts = { '/house/products': 'Mug,Teapot', '/acme/products': 'Anvil' };
const pages = {
  Ada: { ...fronts, '/house/orders': 'Mug', '/acme/orders': '' },
  Ben: { ...fronts, '/house/orders': 'Teapot', '/acme/orders': 'Anvil' },
};

const browsing = scenario(async ({ shop, wire }) => {
  const { open } = await openShop(shop, wire);
  const opens = (...urls) =>
    Object.fromEntries(urls.map((url) => [`opens ${url}`, (who) => open(who, url)]));
  return {
    actors: opens('/house/orders', '/house/products'),
    others: opens('/house/orders', '/acme/orders', '/acme/products'),
    check({ calls, outcomes, faults }) {
      expectTact(wire, outcomes);
      for (const { name, does, outcome } of calls) {
        if (faults.length > 0 && outcome.status >= 500) continue;
        expect(outcome, `${name} should get the right page`).toBe(pages[name][does.split(' ')[1]]);
      }
    },
    async afterwards() {
      const visit = (who) => Promise.all(Object.keys(fronts).map((url) => open(who, url)));
      expect(await visit(ada), 'Each store shows its own goods').toEqual(Object.values(fronts));
      const before = wire.statements().length;
      expect(await visit(ben), 'Each store shows its own goods').toEqual(Object.values(fronts));
      expect(wire.statements().length - before, 'A second view should cost no statement').toBe(0);
    },
  };
});

test('however two views overlap, each page is right, and front pages are cached', ({ sweep }) =>
  sweep.everyOverlap(browsing));

/** What shoppers were told decides what must be in the books. */
async function audit(shop, clicks) {
  const orders = await newOrders(shop);
  const sales = clicks
    .filter(({ answer, mayHideSale }) => answer.status === 201 || (mayHideSale && orders[0]))
    .map(({ answer, wish }) => ({ id: answer.orderId ?? orders[0]?.id, status: 'paid', ...wish }))
    .toSorted((a, b) => a.id - b.id);
  expect(orders, 'The orders should be those that were confirmed').toEqual(sales);

  const sum = (key, by, id) => sales.reduce((all, it) => all + (it[by] === id ? it[key] : 0), 0);
  const stockOf = (id) => products[id - 1].stock - sum('quantity', 'productId', id);
  const creditOf = (id) => 5000 - sum('total', 'customerId', id);
  for (const { id, name, credit } of await shop.all('customer'))
    expect(credit, `${name} should pay for just what was confirmed`).toBe(creditOf(id));
  for (const { id, name, stock } of await shop.all('product'))
    expect(stock, `Each ${name} should be sold or in stock`).toBe(stockOf(id));
  for (const { name, wish, answer, mayFail } of clicks) {
    const truths = [201];
    if (stockOf(wish.productId) < wish.quantity) truths.push(409);
    if (creditOf(wish.customerId) < wish.total) truths.push(402);
    if (!mayFail) expect(answer.status, `${name} should get a true answer`).oneOf(truths);
  }
}

/** A plan says what Ada wants, and the others if they differ: a product, how many, whose account. */
const checkouts = (plans) =>
  scenario(async ({ shop, wire, callers, oneOf, instances }) => {
    const { adas, others = adas } = oneOf(plans);
    const sites = instances().map((orm, at) => siteOf(orm, wire, [firstCopy, secondCopy][at]));
    await openShop(shop, wire, callers.slice(2));
    const wishes = callers.map(({ id }) => {
      const [{ id: productId, price }, quantity = 1, customerId = id] = id === 1 ? adas : others;
      return { customerId, productId, quantity, total: price * quantity, amount: price * quantity };
    });
    function buy({ id, name, instance }) {
      const { customerId, productId, quantity } = wishes[id - 1];
      return sites[instance].buy({ id: customerId, name }, products[productId - 1], quantity);
    }
    return {
      actors: { 'checks out': buy },
      async check({ calls, outcomes, hasWaited, isInDoubt, faults: all }) {
        const isRush = calls.length > 2 && all.length === 0;
        const clicks = calls.map(({ id, name, outcome: answer, faults }) => {
          const full = faults.filter((it) => it.kind === 'error' && writes()(it.step.statement));
          expect(full.length, 'A full disk is not worth a second attempt').toBeLessThan(2);
          const isDire = faults.length > 2 || faults.some((it) => /error|late/.test(it.kind));
          const mayFail = answer.status >= 500 && (isDire || isRush || faults.length > 1);
          const mayHideSale = mayFail && (isDire || faults[1]?.kind === 'deadlock') && isInDoubt;
          return { name, answer, wish: wishes[id - 1], mayFail, mayHideSale };
        });
        await audit(shop, clicks);
        expectTact(wire, outcomes);
        if (plans === strangers) expect(hasWaited, 'Ben should not wait for Ada').toBe(false);
      },
      async afterwards({ calls: [first] }) {
        if (callers.length > 1) return;
        await shop.change('product', adas[0].id, { stock: 9 });
        await shop.change('customer', ada.id, { credit: 9000 });
        const before = (await newOrders(shop)).length;
        const { orderId } = await buy(first);
        const added = (await newOrders(shop)).slice(before).map(({ id }) => id);
        expect(added, 'Ada can order the same again').toEqual([orderId]);
      },
    };
  });

const plenty = { 'there are plenty of mugs': { adas: [mug] } };
const lastOne = { 'Ada wants the last teapot': { adas: [teapot] } };
const scarce = { ...plenty, ...lastOne };
const costly = { ...scarce, 'five mugs take all of Ada’s credit': { adas: [mug, 5] } };
const tooDear = { ...scarce, 'Ada cannot afford her six mugs': { adas: [mug, 6] } };
const rivals = {
  ...plenty,
  'both want two of the three anvils': { adas: [anvil, 2] },
  'both order a mug on Ada’s account': { adas: [mug], others: [mug, 1, ada.id] },
  'each spends 3000 of Ada’s 5000': { adas: [mug, 3], others: [teapot, 1, ada.id] },
};
const strangers = { 'Ada wants a mug, and Ben the teapot': { adas: [mug], others: [teapot] } };

test('wherever a checkout meets a fault, the books balance', ({ sweep }) =>
  sweep.everyFault(checkouts(costly), { faults: ['error', 'deadlock', 'cut', 'reset', 'late'] }));

test('wherever a second fault follows, one click sells at most once', ({ sweep }) =>
  sweep.everyFault(checkouts(tooDear), { faults: ['lost-reply', 'error'], upTo: 2 }));

test('wherever a retry is retried, the answer is true', ({ sweep }) =>
  sweep.everyFault(checkouts(lastOne), { faults: ['lost-reply', 'deadlock'], upTo: 2 }));

test('a checkout gives up on a fault that keeps coming', ({ sweep }) =>
  sweep.everyLastingFault(checkouts(plenty), { faults: ['error', 'deadlock', 'cut'] }));

test('a checkout that cannot learn what became of it does not guess', ({ sweep }) =>
  sweep.everyLastingFault(checkouts(lastOne), { faults: ['cut'], afterDoubt: true }));

test('a slow checkout does not hold up other shoppers', ({ sweep }) =>
  sweep.everyOverlap(checkouts(strangers), { faults: [] }));

test('however two checkouts overlap, the books balance', ({ sweep }) =>
  sweep.everyOverlap(checkouts(rivals), { faults: ['cut'] }));

test('the shop outlasts a crowd, and a dozen dropped connections', ({ sweep }) =>
  sweep.crowd(checkouts(plenty), { faults: ['cut'] }));
