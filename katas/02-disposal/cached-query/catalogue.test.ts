import * as fc from 'fast-check';
import { afterEach, expect, vi } from 'vitest';
import { diskFull, outcomeOf, reads, scenario, test, unlessStarved } from '#fixtures';
import { openStorefront } from './storefront.ts';

const [ada, ben] = [1, 2];

afterEach(() => vi.useRealTimers());

/** Pots sells a mug and Leaves sells tea, at 1000 each. Ada pays half price, and Ben pays in full. */
async function openShop(shop, wire, orm = shop.orm) {
  await shop.add('product', { tenant: 'Pots', name: 'Mug', price: 1000 });
  await shop.add('product', { tenant: 'Leaves', name: 'Tea', price: 1000 });
  await shop.add('customer', { name: 'Ada', discountPercent: 50 });
  await shop.add('customer', { name: 'Ben' });
  // The clock stands still until a test moves it.
  vi.setSystemTime(Date.now());
  const showPage = openStorefront(orm);

  return {
    showPage,
    visit: (id, merchant) => {
      wire.note(`${id === ada ? 'Ada' : 'Ben'} opens the page of ${merchant}`);
      return outcomeOf(showPage(merchant, id));
    },
    pass: async (seconds, price) => {
      wire.note(`${seconds} seconds pass, and everything now costs ${price}`);
      await shop.sql('update product set price = $1', [price]);
      vi.setSystemTime(Date.now() + seconds * 1000);
    },
  };
}

const readsIn = (wire) => wire.statements(reads('product')).length;
const pageOf = (products, price) => products.map((name) => `${name} ${price}`).join(', ');

test('a customer sees a merchant’s shelf at her prices', async ({ shop, wire }) => {
  const { visit } = await openShop(shop, wire);
  await shop.add('product', { tenant: 'Pots', name: 'Jug', price: 3000 });

  expect(await visit(ada, 'Pots'), 'Ada pays half price').toBe('Jug 1500, Mug 500');
  expect(await visit(ben, 'Leaves'), 'Ben pays in full').toBe('Tea 1000');
});

test('a page can be opened twice', async ({ shop, wire }) => {
  const { visit } = await openShop(shop, wire);

  await visit(ben, 'Pots');

  expect(await visit(ben, 'Pots'), 'Ben should see the same page again').toBe('Mug 1000');
});

test('a discount stays on the page that it was for', async ({ shop, wire }) => {
  const { visit } = await openShop(shop, wire);

  await visit(ada, 'Pots');

  expect((await shop.get('product', 1)).price, 'A visit should change no price').toBe(1000);
  expect(await visit(ada, 'Pots'), 'Ada should get her discount once').toBe('Mug 500');
  expect(await visit(ben, 'Pots'), 'Ben should not get Ada’s discount').toBe('Mug 1000');
});

test('a visit that takes the pool’s last connection gets its page', async ({ shop, wire }) => {
  const orm = shop.newOrm({ pool: { max: 1 } });
  const { visit, pass } = await openShop(shop, wire, orm);

  for (const price of [1000, 1200]) {
    await pass(61, price);
    const page = await unlessStarved(wire, orm, visit(ben, 'Pots'));
    expect(page, 'One connection should be enough for one visit').toBe(`Mug ${price}`);
  }
});

const visits = scenario(async ({ shop, wire, oneOf, defer }) => {
  defer(() => vi.useRealTimers());
  const { showPage, visit, pass } = await openShop(shop, wire);
  if (oneOf({ '': false, 'Pots was last read over a minute ago': true })) await visit(ben, 'Pots');
  await shop.add('product', { tenant: 'Pots', name: 'Jug' });
  // Ben gets a discount too, so that what either page does to its listings shows.
  await shop.change('customer', ben, { discountPercent: 25 });
  await pass(61, 1200);
  const shelves = { Pots: ['Jug', 'Mug'], Leaves: ['Tea'] };
  const prices = { Ada: 600, Ben: 900 };
  const merchantIn = (does) => does.replace('visits ', '');
  const opens = (merchant) => ({ [`visits ${merchant}`]: ({ id }) => showPage(merchant, id) });

  return {
    actors: opens('Pots'),
    others: { ...opens('Pots'), ...opens('Leaves') },
    check({ calls }) {
      for (const { name, does, outcome, faults } of calls) {
        const page = pageOf(shelves[merchantIn(does)], prices[name]);
        if (faults.length === 0) expect(outcome, `${name} should get the page`).toBe(page);
        else expect(outcome, `${name}’s visit should be an error`).toMatch(/^failed/);
      }
    },
    async afterwards({ calls, faults }) {
      for (const { does, hasFailed, wasAnsweredMeanwhile } of calls.toReversed()) {
        const merchant = merchantIn(does);
        const before = readsIn(wire);
        const page = pageOf(shelves[merchant], prices.Ada);
        expect(await visit(ada, merchant), 'The next visit should get its page').toBe(page);
        // A failure may leave a shelf unread, but does not undo a visit that was over before it.
        if (hasFailed || (faults.length > 0 && !wasAnsweredMeanwhile)) continue;
        expect(readsIn(wire), 'A shelf that was just read should not be read again').toBe(before);
      }
    },
  };
});

test('a read that fails spoils only its own page', ({ sweep }) =>
  sweep.everyFault(visits, { faults: ['error', 'cut'], upTo: 2 }));

test('however two visits overlap, each gets its own page', ({ sweep }) =>
  sweep.everyOverlap(visits));

test('in a rush, each read that fails costs one page at most', async ({ shop, wire }) => {
  const { visit } = await openShop(shop, wire);
  wire.failNext(reads('product'), diskFull, { times: 3 });
  const firstRead = wire.holdNextReply(reads('product'));

  const rush = Promise.all(Array.from({ length: 5 }, () => visit(ben, 'Pots')));
  await wire.finishedOrBlocked(rush);
  firstRead.release();

  const shown = (await wire.finished(rush)).filter((page) => page === 'Mug 1000');
  expect(shown.length, 'Three reads fail, so two of five visits should get the page').at.least(2);
});

test('each shelf is kept for a minute, and no longer', async ({ shop, wire, checkProperty }) => {
  const shelves = { Pots: ['Mug'], Leaves: ['Tea'], pots: [], constructor: [] };
  const merchants = Object.keys(shelves);
  const step = fc.tuple(fc.constantFrom(0, 2, 31, 59), fc.constantFrom(...merchants));
  const inTurn = [0, 59, 2].flatMap((wait) => merchants.map((it, at) => [at ? 0 : wait, it]));
  const staggered = [0, 31, 31, 2, 31].map((wait, at) => [wait, merchants[at % 2]]);

  await checkProperty(
    fc.property(fc.array(step, { minLength: 1, maxLength: 8 }), async (steps) => {
      const { visit, pass } = await openShop(shop, wire);
      const readAt = new Map();
      let now = 0;

      for (const [wait, merchant] of steps) {
        // Prices rise by 2 a second, so a page tells its age.
        now += wait;
        await pass(wait, 1000 + 2 * now);
        const ages = [...Array(60).keys()];
        const fresh = ages.map((age) => pageOf(shelves[merchant], 500 + now - age));
        const before = readsIn(wire);
        const page = await visit(ada, merchant);
        expect(fresh.includes(page), `"${page}" should be a page of the last minute`).toBe(true);
        if (readsIn(wire) === before) continue;
        const age = now - (readAt.get(merchant) ?? -Infinity);
        expect(age, `${merchant} should be kept for 60 seconds`).toBeGreaterThan(59);
        readAt.set(merchant, now);
      }
    }),
    {
      runs: 10,
      examples: [[inTurn], [staggered]],
      tell: (steps) => `Ada visits ${steps.map(([s, it]) => `${it} after ${s} s`).join(', ')}.`,
    },
  );
});
