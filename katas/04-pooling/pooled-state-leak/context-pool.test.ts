import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { AuditEntry, Product } from '../../shop/entities.ts';
import { ContextPool } from './context-pool.ts';

const shelves = { house: 'Mug', acme: 'Anvil', bloom: 'Vase' };
const visitTo = (seller) => (seller === 'house' ? {} : { merchant: seller });

async function openShop(shop) {
  for (const [tenant, name] of Object.entries(shelves)) await shop.add('product', { tenant, name });
  return new ContextPool(shop.orm);
}

const listProducts = async (em) => (await em.findAll(Product)).map((product) => product.name);

test('each merchant’s page lists that merchant’s products', async ({ shop }) => {
  const pool = await openShop(shop);

  for (const [seller, product] of Object.entries(shelves)) {
    const page = await pool.serve(visitTo(seller), listProducts);
    expect(page, `A visit to ${seller} should list its own products`).toEqual([product]);
  }
});

test('the home page does not list the last merchant’s products', async ({ shop, wire }) => {
  const pool = await openShop(shop);

  wire.note('a visit to Acme’s page');
  await pool.serve({ merchant: 'acme' }, listProducts);
  wire.note('a visit to the home page');
  const home = await pool.serve({}, listProducts);

  expect(home, 'The home page should list the shop’s own products').toEqual(['Mug']);
});

test('a refused price is not saved by a later request', async ({ shop, wire }) => {
  const pool = await openShop(shop);
  const reprice = (price) => async (em) => {
    (await em.findOneOrFail(Product, { name: 'Anvil' })).price = price;
    if (price < 100) throw new Error('the price is too low');
  };

  await pool.serve({ merchant: 'acme' }, reprice(1200));
  await shop.change('product', 2, { price: 900 });
  await pool.serve({ merchant: 'acme' }, reprice(1200));
  wire.note('a request of Acme’s changes a price, then fails');
  const outcome = await outcomeOf(pool.serve({ merchant: 'acme' }, reprice(1)));
  for (const seller of ['house', 'acme']) await pool.serve(visitTo(seller), listProducts);

  expect(outcome, 'Acme should be told').toBe('failed: the price is too low');
  expect((await shop.get('product', 2)).price, 'The last accepted price was 1200').toBe(1200);
});

/** A request lists its seller's products, and adds an entry under its caller's name. */
const visiting = scenario(async ({ shop, outside }) => {
  const pool = await openShop(shop);
  const visit = (seller, actor) =>
    pool.serve(visitTo(seller), async (em) => {
      await outside('the banner', { canFail: false });
      const page = await listProducts(em);
      em.create(AuditEntry, { actor, action: 'visited' });
      await outside('the template');
      return page;
    });

  return {
    actors: {
      'visits acme': ({ name }) => visit('acme', name),
      'visits house': ({ name }) => visit('house', name),
    },
    check({ calls }) {
      for (const { name, does, outcome, hasFailed, faults } of calls) {
        const own = [shelves[does.replace('visits ', '')]];
        if (faults[0]?.step.isOutside || (hasFailed && faults.length > 0)) {
          expect(`${outcome}`, `${name} should get the error`).toMatch(/template fails|disk full/);
        } else expect(outcome, `${name} should see that seller’s products`).toEqual(own);
      }
    },
    async afterwards({ calls }) {
      const sellers = ['house', 'bloom', 'house'];
      const pages = await Promise.all(sellers.map((it) => pool.serve(visitTo(it), listProducts)));
      expect(pages.join(), 'Later visits should see their own sellers').toBe('Mug,Vase,Mug');
      await pool.serve({ merchant: 'acme' }, listProducts);

      const saved = (await shop.all('audit_entry')).map(({ actor }) => actor).toSorted();
      const due = calls.filter((call) => !call.hasFailed).map(({ name }) => name);
      expect(saved, 'Only the requests that succeeded should have saved').toEqual(due.toSorted());
    },
  };
});

test('wherever a request fails, it leaves nothing to the next', ({ sweep }) =>
  sweep.everyFault(visiting, { faults: ['error', 'outside'] }));

test('however two visits overlap, each sees one seller', ({ sweep }) =>
  sweep.everyOverlap(visiting, { faults: ['outside'] }));

/** The ways in which a page can find its products. */
const lookups = {
  'as a list': listProducts,
  'in a transaction': (em) => em.transactional(listProducts),
  'by id': async (em) => {
    const products = await Promise.all([1, 2, 3].map((id) => em.findOne(Product, id)));
    return products.filter(Boolean).map((product) => product.name);
  },
};

test('whatever came before, a visit sees one seller', async ({ shop, checkProperty }) => {
  const sellers = Object.keys(shelves);
  // The visits of a wave arrive together.
  const wave = fc.array(fc.constantFrom(...sellers), { minLength: 1, maxLength: 3 });
  const days = fc.array(wave, { minLength: 2, maxLength: 3 });
  const rush = [Array(11).fill(sellers).flat(), Array(33).fill('house')];
  const ways = Object.keys(lookups);

  await checkProperty(
    fc.property(fc.constantFrom(...ways), days, async (way, day) => {
      const pool = await openShop(shop);

      for (const visits of day) {
        const pages = await Promise.all(visits.map((it) => pool.serve(visitTo(it), lookups[way])));
        const own = visits.map((seller) => [shelves[seller]]);
        expect(pages, 'Each visit should list its own seller’s products').toEqual(own);
      }
    }),
    {
      runs: 12,
      examples: [...ways.map((way) => [way, [['acme'], ['house'], ['acme']]]), [ways[0], rush]],
      tell: (way, day) => `Visits to ${day.join('; then to ')}. Each finds products ${way}.`,
    },
  );
});
