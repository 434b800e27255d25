import * as fc from 'fast-check';
import { expect, onTestFinished, vi } from 'vitest';
import { outcomeOf, race, scenario, test, writes } from '#fixtures';
import { ShopWindows } from './shop-windows.ts';

const labels = (offers) => offers.map(({ name, price }) => `${name} at ${price}`);

/** The pottery sells a mug, and the forge an anvil. The clock stands still until a test moves it. */
async function openShop(shop, wire) {
  await shop.add('product', { tenant: 'pottery', name: 'Mug', price: 1000 });
  await shop.add('product', { tenant: 'forge', name: 'Anvil', price: 9000 });
  vi.setSystemTime('2025-03-04T09:00Z');
  onTestFinished(() => void vi.useRealTimers());
  const windows = new ShopWindows(shop.orm);

  /** Visits a window, which should be up to date, and should need no query if it is cached. */
  async function expectWindow(tenant, { isCached = false } = {}) {
    vi.setSystemTime(Date.now() + 1000);
    wire.note(`a customer visits the ${tenant}`);
    const before = wire.statements().length;
    const shown = await outcomeOf(windows.show(tenant).then(labels));
    const onSale = (await shop.all('product')).filter((it) => it.tenant === tenant).slice(0, 12);
    expect(shown, `The ${tenant}’s window should show what it sells now`).toEqual(labels(onSale));
    const sent = wire.statements().length - before;
    if (isCached) expect(sent, `The ${tenant}’s window should need no query`).toBe(0);
  }
  return { windows, expectWindow };
}

test('a window is read from Postgres once an hour', async ({ shop, wire }) => {
  const { expectWindow } = await openShop(shop, wire);
  await expectWindow('pottery');

  vi.setSystemTime('2025-03-04T09:59Z');
  await expectWindow('pottery', { isCached: true });

  await shop.change('product', 1, { price: 800 });
  vi.setSystemTime('2025-03-04T10:01Z');
  await expectWindow('pottery');
  await expectWindow('pottery', { isCached: true });
});

test('each merchant’s window shows its own products', async ({ shop, wire }) => {
  const { expectWindow } = await openShop(shop, wire);

  await expectWindow('pottery');
  await expectWindow('forge');
});

test('a new price shows on the next visit', async ({ shop, wire }) => {
  const { windows, expectWindow } = await openShop(shop, wire);
  await expectWindow('pottery');

  await windows.setPrice('pottery', 1, 1200);

  await expectWindow('pottery');
});

test('a slow addition takes its place in a window that has filled', async ({ shop, wire }) => {
  const { windows, expectWindow } = await openShop(shop, wire);
  for (let n = 2; n <= 11; n++) await shop.add('product', { tenant: 'pottery', name: `Jug ${n}` });
  const add = (name) => windows.add('pottery', { name, price: 500 });
  const addAndVisit = () => add('Vase').then(() => windows.show('pottery'));

  await race(wire, wire.holdNextReply(writes('product')), () => add('Bell'), addAndVisit);

  await expectWindow('pottery');
});

const acts = {
  'visits the pottery': { tenant: 'pottery' },
  'reprices the mug': { tenant: 'pottery', productId: 1 },
  'adds a bell to the pottery': { tenant: 'pottery', name: 'Bell' },
  'visits the forge': { tenant: 'forge' },
  'reprices the anvil': { tenant: 'forge', productId: 2 },
};
const all = Object.keys(acts);
const isChange = (does) => !does.startsWith('visits');
/** Ben ends by looking at his window, and a visit that fails takes nothing away. */
const leavesWindowCached = (call) => (call.hasFailed ? !isChange(call.does) : call.name === 'Ben');

/** Ada does one thing. Ben does another, and then looks at his merchant's window. */
const busyShop = (adas, bens) =>
  scenario(async ({ shop, wire, oneOf }) => {
    const { windows, expectWindow } = await openShop(shop, wire);
    const warm = oneOf({ '': [], 'both windows are cached': ['pottery', 'forge'] });
    for (const tenant of warm) await expectWindow(tenant);

    async function act(does, { id }) {
      const { tenant, productId, name } = acts[does];
      if (productId) await windows.setPrice(tenant, productId, 100 * id);
      if (name) await windows.add(tenant, { name, price: 100 * id });
      if (!adas.some(isChange)) vi.setSystemTime(Date.now() + 1000); // Changes share an instant.
      if (id === 2 || !isChange(does)) return labels(await windows.show(tenant));
    }
    const cast = (list) => Object.fromEntries(list.map((does) => [does, (it) => act(does, it)]));
    return {
      actors: cast(adas),
      others: cast(bens.filter((does) => does !== 'visits the forge' || !warm.includes('forge'))),
      async check({ calls, faults }) {
        for (const { name, does, outcome, hasFailed } of calls) {
          if (faults.length === 0) expect(hasFailed, `${name}’s call should succeed`).toBe(false);
          if (!Array.isArray(outcome)) continue;
          const own = acts[does].tenant === 'pottery' ? /^Mug/ : /^Anvil/;
          expect(outcome[0], `${name} should see the right merchant’s window`).toMatch(own);
          // If both reprice the mug, either price may be the last.
          if (!isChange(does) || (acts[does].productId && does === calls[0].does)) continue;
          expect(outcome.join(), 'Ben should see his own change').toMatch(/ at 200\b/);
        }
        for (const tenant of ['pottery', 'forge']) {
          const own = calls.filter(({ does }) => acts[does].tenant === tenant);
          const wasRead = warm.includes(tenant) || own.some((it) => !it.hasFailed);
          const isKept = own.every(leavesWindowCached) || !own.some((it) => isChange(it.does));
          await expectWindow(tenant, { isCached: wasRead && isKept });
          await expectWindow(tenant, { isCached: true });
        }
      },
    };
  });

test('however slow a visit is, no window is stale or needlessly read', ({ sweep }) =>
  sweep.everyOverlap(busyShop(all.slice(0, 1), all)));

test('however slow a change is, it shows once it is saved', ({ sweep }) =>
  sweep.everyOverlap(busyShop(all.slice(1, 3), all.slice(0, 4)), { faults: [] }));

test('wherever a call fails, the next visit is right', ({ sweep }) =>
  sweep.everyFault(busyShop(all.slice(0, 3), []), { faults: ['error'] }));

test('after any changes, every window is right', async ({ shop, wire, checkProperty }) => {
  const tenants = ['pottery', 'forge', 'pottery1', 'Pottery'];
  const repriced = { 'reprices the mug': 1, 'reprices product 13': 13, 'gives the mug away': 1 };
  const verbs = ['is visited', 'adds a product', ...Object.keys(repriced)];
  const step = fc.tuple(fc.constantFrom(...tenants), fc.constantFrom(...verbs));
  const [visit, add, reprice, repriceTwelfth, refused] = verbs.map((verb) => ['pottery', verb]);
  const everyone = tenants.map((tenant) => [tenant, 'is visited']);
  const fillWindow = Array.from({ length: 13 }, () => [add, visit]).flat();
  const examples = [
    [[...everyone, refused, visit, reprice, reprice, visit, ['forge', 'reprices the mug']]],
    [[...everyone, ...fillWindow, repriceTwelfth, visit, reprice]],
  ];
  const tell = (steps) => steps.map(([tenant, verb]) => `The ${tenant} ${verb}.`).join(' ');

  await checkProperty(
    fc.property(fc.array(step, { maxLength: 8 }), async (steps) => {
      const { windows, expectWindow } = await openShop(shop, wire);
      const cached = new Set();
      for (const [at, [tenant, verb]] of [...steps, ...everyone].entries()) {
        if (verb === 'is visited') {
          await expectWindow(tenant, { isCached: cached.has(tenant) });
          cached.add(tenant);
          continue;
        }
        wire.note(`the ${tenant} ${verb}`);
        cached.delete(tenant);
        const id = repriced[verb];
        const price = verb === 'gives the mug away' ? 0 : 500 - at;
        if (id) await outcomeOf(windows.setPrice(tenant, id, price));
        else await windows.add(tenant, { name: 'Bell', price });
        const products = await shop.all('product');
        const isOwn = !id || products.some((it) => it.id === id && it.tenant === tenant);
        const isSaved = products.some((it) => it.price === price);
        expect(isSaved, 'A merchant should change just its own products').toBe(isOwn && price > 0);
      }
      await shop.sql('update product set price = price + 1');
      wire.note('every price changes elsewhere, and an hour passes');
      vi.setSystemTime(Date.now() + 3_600_000);
      for (const tenant of tenants) await expectWindow(tenant);
    }),
    { runs: 6, examples, tell },
  );
});
