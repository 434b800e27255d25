import { on, once } from 'node:events';
import { expect } from 'vitest';
import { WebSocket } from 'ws';
import { scenario, test, watchMemory } from '#fixtures';
import { buildApp } from './sales-app.ts';

const [mug, plate, bowl, ben] = [1, 2, 3, 2];
const some = (quantity, productId) => ({ productId, quantity });

/** Starts the app with ten of everything, at 1000 each, and connects tills 1 and 2. */
async function open(shop) {
  for (const name of ['Ada', 'Ben']) await shop.add('customer', { name });
  for (const name of ['Mug', 'Plate', 'Bowl']) await shop.add('product', { name, stock: 10 });
  const app = await buildApp(shop.orm);
  const address = await app.listen({ host: '127.0.0.1', port: 0 });

  async function connect(id) {
    const socket = new WebSocket(`${address.replace('http', 'ws')}/tills/${id}`);
    await once(socket, 'open');
    const answers = on(socket, 'message', { close: ['close'] });
    return async (...items) => {
      socket.send(typeof items[0] === 'string' ? items[0] : JSON.stringify(items));
      const { done, value } = await answers.next();
      return done ? 'the connection is closed' : JSON.parse(value[0]);
    };
  }
  async function web(...items) {
    const body = { customerId: ben, items };
    return (await app.inject({ method: 'POST', url: '/orders', body })).json();
  }
  const tills = { 1: await connect(1), 2: await connect(2) };
  return { web, tills, till: tills[1], [Symbol.asyncDispose]: () => app.close() };
}

const stockOf = async (shop, id) => (await shop.get('product', id)).stock;
const record = async (shop) =>
  (await shop.all('audit_entry')).map((it) => `${it.actor} ${it.action}`);

test('the web and a till both sell from stock, and are on record', async ({ shop, wire }) => {
  await using app = await open(shop);
  await shop.change('product', bowl, { price: 300 });

  await app.web(some(2, mug), some(11, plate)); // Refused: there are only ten plates.
  expect(await app.web(some(5, mug)), 'Five mugs cost 5000').toEqual({ total: 5000 });
  const answer = await wire.finished(
    app.till(some(2, bowl), some(1, mug)),
    'The till got no answer',
  );

  expect(answer, 'Two bowls and a mug cost 1600').toEqual({ total: 1600 });
  expect(await stockOf(shop, mug), 'Six of the ten mugs were sold').toBe(4);
  const sales = ['web sold for 5000', 'till 1 sold for 1600'];
  expect(await record(shop), 'Each sale should name its seller').toEqual(sales);
});

test('a till does not bring back mugs that the web has sold', async ({ shop, wire }) => {
  await using app = await open(shop);

  wire.note('the till sells one of the ten mugs');
  await wire.finished(app.till(some(1, mug)));
  wire.note('the web sells five');
  await app.web(some(5, mug));
  wire.note('the till sells one more');
  await wire.finished(app.till(some(1, mug)));

  expect(await stockOf(shop, mug), 'Seven of ten mugs were sold, so three should be left').toBe(3);
});

/** Ada works till 1, and sells mugs. Ben works till 2, and sells plates. */
const selling = scenario(async ({ shop, defer }) => {
  const app = await open(shop);
  defer(() => app[Symbol.asyncDispose]());
  const tooMany = [some(2, mug), some(2, plate), some(9, mug)];
  const sales = {
    'sells two at a till': ({ id }) => app.tills[id](some(1, id), some(1, id)),
    'sells two on the web': ({ id }) => app.web(some(1, id), some(1, id)),
  };

  return {
    actors: { ...sales, 'asks a till for too many': () => app.till(...tooMany) },
    others: sales,
    async check({ calls, hasWaited, isInDoubt }) {
      expect(await app.till(some(1, bowl)), 'Till 1 should go on selling').toEqual({ total: 1000 });
      const due = { stock: [10, 10, 9], record: ['till 1 sold for 1000'], orders: [] };
      for (const { name, id, does, outcome, faults } of calls) {
        const told = JSON.stringify(outcome);
        const answer = does in sales ? /"total":2000/ : /Mug is sold out/;
        if (faults.length === 0) expect(told, `${name} should get a true answer`).toMatch(answer);
        // If the reply to a commit is lost, a sale may be saved although it failed.
        const isSaved = isInDoubt && does in sales && (await stockOf(shop, id)) < 10;
        if (!outcome.total && !isSaved) continue;
        due.stock[id - 1] = 8;
        due.record.push(`${does.includes('web') ? 'web' : `till ${id}`} sold for 2000`);
        if (does.includes('web')) due.orders.push({ customerId: ben, total: 2000 });
      }
      const stock = (await shop.all('product')).map((it) => it.stock);
      expect(stock, 'Stock should go down just by what was sold').toEqual(due.stock);
      const entries = (await record(shop)).toSorted();
      expect(entries, 'Just the sales should be on record').toEqual(due.record.toSorted());
      expect(await shop.all('order'), 'Each web sale has an order').toMatchObject(due.orders);
      // Asking for too many takes plates as well, so Ben may have to wait for that.
      if (calls[0].does in sales) expect(hasWaited, 'Sellers should work at once').toBe(false);
    },
    async afterwards() {
      for (const sell of [app.till, app.web]) {
        await shop.change('product', mug, { stock: 50, price: 700 });
        expect(await sell(some(20, mug)), 'Mugs now cost 700').toEqual({ total: 14_000 });
        expect(await stockOf(shop, mug), 'A delivery made it 50 mugs, and 20 were sold').toBe(30);
      }
    },
  };
});

test('wherever a sale fails, it changes nothing, then or later', ({ sweep }) =>
  sweep.everyFault(selling, { faults: ['error', 'deadlock', 'cut', 'lost-reply'] }));

test('however two sellers overlap, each sale stands alone', ({ sweep }) =>
  sweep.everyOverlap(selling, { faults: [] }));

const queueAtTill = scenario(async ({ shop, defer }) => {
  const app = await open(shop);
  defer(() => app[Symbol.asyncDispose]());
  const mugs = (quantity) => app.till(some(quantity, mug));
  return {
    actors: { 'sells six mugs': () => mugs(6) },
    others: {
      async 'sends nonsense and sales from that till'() {
        const queued = [mugs(-1), mugs(5), mugs(1), mugs(1), app.till('{'), app.till('null')];
        // One more is sent when the queue has begun to move.
        await queued[0];
        return Promise.all([...queued, mugs(2)]);
      },
    },
    async check({ outcomes }) {
      const answers = outcomes.flat().map((it) => (it.error ? 'refused' : it.total));
      const inOrder = [6000, 'refused', 'refused', 1000, 1000, 'refused', 'refused', 2000];
      expect(answers, 'Each message should be answered in its turn').toEqual(inOrder);
      expect(await stockOf(shop, mug), 'All ten mugs were sold').toBe(0);
    },
  };
});

test('a till’s messages are handled one at a time, in order', ({ sweep }) =>
  sweep.everyOverlap(queueAtTill, { faults: [] }));

test('the products of finished sales do not pile up in memory', async ({ shop, wire }) => {
  const productsHeld = watchMemory(shop.orm, 'Product');
  await using app = await open(shop);

  for (const stock of [10, 0]) {
    for (let sale = 0; sale < 9; sale++) {
      const { id } = await shop.add('product', { name: 'Vase', stock });
      await wire.finished(app.till(some(1, id)));
    }
    // JavaScript may keep a few objects alive by accident, such as the last that a loop has seen.
    const held = await productsHeld();
    expect(held, 'Nine sales have ended, so their products should be gone').toBeLessThan(4);
  }
});
