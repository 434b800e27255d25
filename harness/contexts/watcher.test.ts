import { EntityManager, RequestContext, SqlEntityManager } from '@mikro-orm/postgresql';
import stringWidth from 'string-width';
import { expect } from 'vitest';
import { Order, Product } from '../../katas/shop/entities.ts';
import { test, watchMemory } from '../fixtures/index.ts';
import { logLimits } from './log.ts';
import { renderContexts } from './view.ts';
import { Watcher } from './watcher.ts';

/** Runs `work` under a watcher, with a mug in stock, and gives each scene as a line. */
async function storyOf({ shop, wire }, work) {
  await shop.add('product', { name: 'Mug', stock: 10 });
  using watcher = new Watcher(wire);
  await work(shop.orm.em);
  return watcher
    .scenes()
    .map(({ context = '', text, details = [], error }) =>
      [context, text, ...details, error].filter(Boolean).join(' | '),
    );
}

const mug = "tenant 'house', name 'Mug', price 1000, stock 10";

test('loads, the identity map, the cache, flushes and what is left are told apart', async ({
  shop,
  wire,
}) => {
  const story = await storyOf({ shop, wire }, async (root) => {
    const em = root.fork();
    const product = await em.getRepository(Product).findOneOrFail(1);
    await em.findOne(Product, 1);
    product.stock = 9;
    await em.flush();
    await em.flush();
    await em.count(Order, {}, { cache: 9999 });
    await em.count(Order, {}, { cache: 9999 });
    product.stock = 8;
  });
  expect(story).toEqual([
    'A | context A | from orm.em',
    `A | loads Product 1 | ${mug}`,
    `A | answers Product 1 from its identity map, with no SQL | ${mug}`,
    'A | flushes | updates Product 1: stock 10 → 9',
    'A | flushes, and has nothing to write',
    'A | sends count order → 0',
    'A | answers for Order from the result cache, with no SQL',
    'A | never flushed | Product 1: stock 9 → 8',
  ]);
});

test('an automatic flush, a clear and an untracked entity show what they write or lose', async ({
  shop,
  wire,
}) => {
  const story = await storyOf({ shop, wire }, async (root) => {
    const em = root.fork();
    const vase = em.create(Product, { name: 'Vase', price: 5, stock: 1 });
    const [loose] = await em
      .find(Product, { name: 'Mug' })
      .then(() => em.find(Product, 1, { disableIdentityMap: true }));
    vase.price = 6;
    em.clear();
    loose.price = 7;
  });
  expect(story.join('\n')).toMatch(
    /flushes by itself, before a query \| inserts Product 2: .*'Vase'.*does not track it.*clears, and so drops \| Product 2: price 5 → 6\n.*never flushed \| Product 1: price 1000 → 7, and no context tracks it$/s,
  );
});

test('transactions, savepoints, escapes and ambient calls are in the lanes that they reach', async ({
  shop,
  wire,
}) => {
  const story = await storyOf({ shop, wire }, (root) =>
    RequestContext.create(root, () =>
      root.transactional(async (tx) => {
        (await root.findOneOrFail(Product, 1)).stock = 9;
        await tx.fork().count(Order);
        await tx.transactional(() => Promise.reject(new Error('refused'))).catch(() => {});
      }),
    ),
  );
  expect(story.map((it) => it.replace(` | ${mug}`, ''))).toEqual([
    expect.stringMatching(/^A \| context A \| from a fork \(watcher.test.ts:\d+\)$/),
    'A | begins a transaction',
    'A | loads Product 1 (as the ambient context)',
    'B | context B | from A, outside its transaction',
    'B | sends count order → 0',
    'C | context C | from A',
    'C | begins a savepoint',
    'C | rolls back to its savepoint | refused',
    'A | flushes, as its callback has ended | updates Product 1: stock 10 → 9',
    'A | commits',
  ]);
});

test('the global context’s refusal, and a call that never ends, are told', async ({
  shop,
  wire,
}) => {
  const story = await storyOf({ shop, wire }, async (root) => {
    await root.find(Product, {}).catch(() => {});
    const em = root.fork();
    await em.begin();
    const hold = wire.holdNext(/product/);
    em.createQueryBuilder(Product)
      .getResultList()
      .catch(() => {});
    await hold.reached;
  });
  expect(story.join('\n')).toMatch(
    /^global .*\nglobal \| asks for Product \| Using global EntityManager.*has no answer yet\nA \| its transaction is still open$/s,
  );
});

test('a rejection that nobody handles stays unhandled', async ({ shop, wire }) => {
  const listeners = process.listeners('unhandledRejection');
  const heard = new Promise((resolve) =>
    process.removeAllListeners('unhandledRejection').once('unhandledRejection', resolve),
  );
  await storyOf({ shop, wire }, async (root) => {
    void root.fork().findOneOrFail(Product, 99);
    expect((await heard).message).toContain('not found');
  });
  for (const listener of listeners) process.on('unhandledRejection', listener);
});

test('thousands of contexts fold into a page, and none is kept alive', async ({ shop, wire }) => {
  await shop.sql(`insert into product (name, stock) select 'Mug', 1 from generate_series(1, 300)`);
  const survivors = watchMemory(shop.orm, 'Product');
  using watcher = new Watcher(wire);
  await Promise.all(
    Array.from({ length: logLimits.first }, async (_, at) => {
      const all = await shop.newContext().find(Product, at === 0 ? {} : { id: 1 });
      for (const product of all) product.stock = 0;
    }),
  );
  watcher.scenes();

  expect(await survivors()).toBe(0);
  const lines = renderContexts(watcher.scenes()).split('\n');
  expect(lines.join('\n')).toMatch(
    /the same, \d+ more times, in \d+ contexts.*were not recorded.*never flushed/s,
  );
  expect(lines.length).toBeLessThan(150);
  expect(Math.max(...lines.map((it) => stringWidth(it)))).toBeLessThanOrEqual(80);
});

test('MikroORM is as it was once the watcher has gone', ({ wire }) => {
  const methods = () =>
    [EntityManager, SqlEntityManager].map(({ prototype }) =>
      Object.getOwnPropertyDescriptors(prototype),
    );
  const before = methods();
  new Watcher(wire)[Symbol.dispose]();
  expect(methods()).toEqual(before);
});
