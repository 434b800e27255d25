import { inspect } from 'node:util';
import * as fc from 'fast-check';
import { expect } from 'vitest';
import { scenario, test, writes } from '#fixtures';
import { AuditEntry, Product } from '../../shop/entities.ts';
import { reprice } from './repricing.ts';

/** A mug, a teapot and then spoons, at 1000 each. */
const stockShelves = (shop, count) =>
  shop.sql(`insert into product (name) select coalesce((array['Mug', 'Teapot'])[n], 'Spoon')
            from generate_series(1, ${count}) as n`);

const inOrder = (prices) => prices.map((price, at) => ({ productId: at + 1, price }));
const pricesIn = async (shop) => (await shop.all('product')).map(({ price }) => price);
const flush = (em) =>
  em.flush().catch((error) => expect.fail(`The request’s own flush should work: ${error.message}`));

/** A whole request. The reviews refuse a price of 1, and by default answer all at one moment. */
async function upload(shop, wire, changes, { isRefusalSlow = false, restocks = false } = {}) {
  const em = shop.newContext();
  // The request has already listed the products, to check that they are the merchant's.
  const listed = await em.findAll(Product);
  const [verdict, slowVerdict] = [Promise.withResolvers(), Promise.withResolvers()];
  let asked = 0;
  const work = reprice(em, changes, async (product) => {
    asked++;
    await verdict.promise;
    const isRefused = product.price === 1;
    if (isRefused && isRefusalSlow) await slowVerdict.promise;
    wire.note(`the review ${isRefused ? 'refuses' : 'approves'} the ${product.name}`);
    if (isRefused) throw new Error('too cheap');
  });
  await wire.finishedOrBlocked(work);
  const underWay = asked;
  if (restocks) {
    for (const product of listed) product.stock = 5;
    await wire.finished(flush(em), 'The request cannot flush during the reviews');
  }
  verdict.resolve();
  await wire.finishedOrBlocked(work);
  slowVerdict.resolve();
  const report = await wire.finished(work, 'The merchant never gets a report');
  const onSale = await pricesIn(shop);
  wire.note('the request ends, and flushes its context');
  await flush(em);
  return { underWay, report, onSale, saved: report.map((it) => it.saved) };
}

test('approved prices are saved', async ({ shop, wire }) => {
  await stockShelves(shop, 2);

  const { report, onSale } = await upload(shop, wire, inOrder([900, 1100]));

  expect(report, 'Both were approved').toEqual([{ saved: true }, { saved: true }]);
  expect(onSale, 'Both prices should be saved').toEqual([900, 1100]);
});

test('a refused price is not saved', async ({ shop, wire }) => {
  await stockShelves(shop, 2);

  const { saved, report } = await upload(shop, wire, inOrder([1, 1100]));

  const [mug, teapot] = await pricesIn(shop);
  expect(mug, 'A mug for 1 was refused, so it should still cost 1000').toBe(1000);
  expect(teapot, 'The teapot’s new price was approved').toBe(1100);
  expect(saved, 'The report should say so').toEqual([false, true]);
  expect(inspect(report[0].reason), 'The report should say why').toContain('too cheap');
});

test('a price that is refused last is not saved either', async ({ shop, wire }) => {
  await stockShelves(shop, 2);

  const { onSale } = await upload(shop, wire, inOrder([1, 1100]), { isRefusalSlow: true });

  expect(onSale, 'Only the teapot’s price was approved').toEqual([1000, 1100]);
});

test('a long upload has all its reviews under way at once', async ({ shop, wire }) => {
  await stockShelves(shop, 520);

  const { underWay } = await upload(shop, wire, inOrder(Array(520).fill(1)));

  expect(underWay, 'None of the 520 reviews should wait for another’s answer').toBe(520);
});

/** A review that fails has refused. The request's own work is stock and an audit entry. */
const repricing = scenario(async ({ shop, oneOf, outside }) => {
  await stockShelves(shop, 2);
  await shop.change('product', 2, { price: 1100 }); // The request may see this, but it changes.
  const wanted = [oneOf({ '': 900, 'Postgres will reject the mug’s price': -5 }), 1100];
  const approved = [];
  let entry, mug, teapot;
  let counted = 0;
  async function review({ id, name }) {
    await outside(`the ${name}’s review`);
    approved.push(id);
    // The request carries on with its own work while the reviews run.
    if (entry) entry.action = 'reviewed';
    if (teapot) teapot.stock = ++counted;
  }

  return {
    async changes({ em, name }) {
      if (name !== 'Ada') return;
      [mug, teapot] = await em.findAll(Product, { orderBy: { id: 'asc' } });
      mug.stock = 7;
      entry = em.create(AuditEntry, { actor: name, action: 'uploaded' });
    },
    beforeCalls: () => shop.change('product', 2, { price: 1000 }),
    actors: { 'uploads two prices': ({ em }) => reprice(em, inOrder(wanted), review) },
    others: { 'looks at the prices': () => pricesIn(shop) },
    async check({ calls: [ada, ben], faults: [fault], hasOwnWork }) {
      const prices = await pricesIn(shop);
      const saved = prices.map((price) => price !== 1000);
      for (const [at, price] of prices.entries()) {
        const allowed = approved.includes(at + 1) ? [1000, wanted[at]] : [1000];
        expect(price, 'Only an approved price should be saved').oneOf(allowed);
        if (ben) expect(ben.outcome[at], 'Ben should see no other price').oneOf([1000, price]);
      }

      // Changes may share a read, a commit or a connection, and then they may fail together.
      const isAtWrite = fault?.kind === 'error' && writes('product')(fault.step.statement);
      const isContained = !fault || fault.step.isOutside || (isAtWrite && approved.length > 0);
      if (isContained) {
        const lost = wanted.filter((price, at) => price > 0 && !saved[at]).length;
        expect(lost, 'No price should fall with another').toBeLessThanOrEqual(fault ? 1 : 0);
      }
      if (isContained || !ada.hasFailed || saved.includes(true)) {
        const report = ada.hasFailed ? ada.outcome : ada.outcome.map((it) => it.saved);
        expect(report, 'The report should say what was saved').toEqual(saved);
      }

      if (!hasOwnWork || ada.hasFailed) return;
      const actions = (await shop.all('audit_entry')).map(({ action }) => action);
      const own = [...(await shop.all('product')).map(({ stock }) => stock), ...actions];
      expect(own, 'The request’s own work should be kept').toEqual([7, counted, entry.action]);
    },
  };
});

test('whatever fails, each price stands or falls by itself', ({ sweep }) =>
  sweep.everyFault(repricing, { faults: ['error', 'outside', 'cut'] }));

test('whichever step is slow, just the approved prices go on sale', ({ sweep }) =>
  sweep.everyOverlap(repricing));

test('in any upload, just the good prices are saved', async ({ shop, wire, checkProperty }) => {
  // There is no product 99. Postgres rejects -5, and 3e9 too, which is beyond its integers.
  const line = fc.tuple(fc.constantFrom(1, 2, 3, 99), fc.constantFrom(900, 1000, 1, -5, 3e9));
  const forty = Array.from({ length: 40 }, (_, at) => [40 - at, { 7: 1, 20: -5 }[at] ?? 500 + at]);
  const untidy = [2, 2, 99, 1, 1, 3].map((id, at) => [id, [1, 1000, 900, 1100, 1, 3e9][at]]);
  const isGood = ([productId, price]) => productId !== 99 && price >= 100 && price < 3e9;
  const isRefused = ([productId, price]) => productId !== 99 && price === 1;

  await checkProperty(
    fc.property(fc.array(line, { maxLength: 5 }), async (lines) => {
      await stockShelves(shop, 40);
      const changes = lines.map(([productId, price]) => ({ productId, price }));

      const { saved, report } = await upload(shop, wire, changes, { restocks: true });

      expect(saved, 'The report should say which were good, in order').toEqual(lines.map(isGood));
      const blamed = report.map(({ reason }) => inspect(reason).includes('too cheap'));
      expect(blamed, 'The report should say which were refused').toEqual(lines.map(isRefused));
      for (const { id, price, stock } of await shop.all('product')) {
        expect(stock, 'The stock that the request saved meanwhile should be kept').toBe(5);
        const good = lines.filter((it) => it[0] === id && isGood(it)).map((it) => it[1]);
        expect(price, `Product ${id} should have a good price`).oneOf(good[0] ? good : [1000]);
      }
    }),
    {
      runs: 10,
      examples: [[[]], [untidy], [forty]],
      tell: (lines) => `It lists ${lines.map(([id, it]) => `product ${id} at ${it}`).join(', ')}.`,
    },
  );
});
