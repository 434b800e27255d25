import * as fc from 'fast-check';
import { expect } from 'vitest';
import { diskFull, outcomeOf, scenario, test } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import { watchPrices } from './price-watch.ts';

const [mug, teapot, jug] = [1, 2, 3];
const byId = (a, b) => a - b;
const times = (list, id) => list.filter((it) => it === id).length;

/** Stocks products at 1000 each, and starts a search index, which has its own connection. */
async function openShop(shop, wire, products = 13) {
  await shop.sql(`insert into product (name) select 'Product ' || generate_series(1, ${products})`);
  const heard = [];
  const reads = [];
  watchPrices(shop.orm, (productId) => {
    wire.note(`search is told of product ${productId}, and reads it`);
    heard.push(productId);
    reads.push(outcomeOf(shop.get('product', productId).then((it) => it.price)));
  });
  return { heard, reads, pricesRead: () => Promise.all(reads) };
}

async function reprice(em, ids, price = 900) {
  for (const product of await em.find(Product, [ids].flat())) product.price = price;
  await em.flush();
}

/** A transaction around `work` that ends as it is told to. Gives the error, if there is one. */
function transact(em, work, { isByHand = false, isCalledOff = false } = {}) {
  async function body(tx) {
    await work(tx);
    if (isCalledOff) throw new Error('It was called off.');
  }
  if (!isByHand || em.isInTransaction()) return outcomeOf(em.transactional(body));
  const byHand = em.begin().then(() => body(em).then(() => em.commit()));
  return outcomeOf(byHand.catch((error) => em.rollback().then(() => Promise.reject(error))));
}

test('search hears of a new price, and of nothing else', async ({ shop, wire }) => {
  const search = await openShop(shop, wire);
  const em = shop.newContext();
  for (const product of await em.find(Product, [mug, teapot])) product.stock = 5;
  const saucer = em.create(Product, { name: 'Saucer', price: 300 });
  em.remove(em.getReference(Product, jug));

  await reprice(em, mug);

  expect(search.heard, 'Search should by now have heard of the mug, alone').toEqual([mug]);
  expect(await search.pricesRead(), 'The mug now costs 900').toEqual([900]);
  await reprice(em, [mug, saucer.id]);
  expect(search.heard, 'This time only the saucer’s price is new').toEqual([mug, saucer.id]);
});

test('search reads the new price after a transaction', async ({ shop, wire }) => {
  const search = await openShop(shop, wire);

  await shop.newContext().transactional((tx) => reprice(tx, mug).then(search.pricesRead));

  expect(search.heard, 'Search should by now have heard of the mug').toEqual([mug]);
  const read = await search.pricesRead();
  expect(read, 'The mug now costs 900, so search should have read 900').toEqual([900]);
});

const nested = (options) => (em, id, price) =>
  transact(em, (tx) => tx.transactional((inner) => reprice(inner, id, price)), options);
const flushes = (em, id, price) => outcomeOf(reprice(em, id, price));
const [commits, rollsBack] = [nested(), nested({ isByHand: true, isCalledOff: true })];

const repricing = scenario(async ({ shop, wire, callers }) => {
  const search = await openShop(shop, wire);
  // Search has heard of the mug's present price before.
  await shop.change('product', mug, { price: 1100 });
  await reprice(shop.newContext(), mug, 1000).then(search.pricesRead);
  search.heard.length = search.reads.length = 0;
  const [saved, late, contexts] = [[], [], []];
  const reprices = (saves, product) => async (caller) => {
    const id = product ?? caller.id;
    contexts.push(caller.em);
    const error = await saves(caller.em, id, 900 - caller.id);
    if (error) return error;
    saved.push(id);
    if (times(search.heard, id) < times(saved, id)) late.push(id);
  };
  const inSavepoint = { 'reprices a product in a savepoint, and commits': reprices(commits) };
  const both = { ...inSavepoint, 'reprices a product, and flushes': reprices(flushes) };
  const actors = { ...both, 'reprices in a savepoint, and rolls all back': reprices(rollsBack) };
  const others = {
    ...both,
    'reprices the same product, and commits': reprices(commits, mug),
    'reprices the same product, and rolls back': reprices(rollsBack, mug),
  };

  return {
    ...(callers.length > 2 ? { actors: inSavepoint } : { actors, others }),
    async check({ faults, outcomes, isInDoubt }) {
      if (isInDoubt && search.heard.length > 0 && saved.length === 0) saved.push(mug);
      const heard = search.heard.toSorted(byId);
      expect(heard, 'Search should hear once of each commit').toEqual(saved.toSorted(byId));
      expect(late, 'No call should return before search has heard of its price').toEqual([]);
      expect(await search.pricesRead(), 'Search should read no old price').not.toContain(1000);
      const errors = outcomes.filter((it) => it && !it.includes('called off'));
      if (faults.length === 0) expect(errors, 'Watching should not make a save fail').toEqual([]);
    },
    async afterwards() {
      const em = contexts[0].isInTransaction() ? shop.newContext() : contexts[0];
      search.heard.length = 0;
      em.clear();
      await reprice(em, teapot, 500);
      expect(search.heard, 'Ada’s next save reprices only the teapot').toEqual([teapot]);
      const wasSaved = (await shop.get('product', mug)).price !== 1000;
      await reprice(em, mug, wasSaved ? 1000 : 899);
      expect(search.heard, 'An old price, or one that failed, is new again').toEqual([teapot, mug]);
    },
  };
});

test('however two requests overlap, each commit announces its own prices', ({ sweep }) =>
  sweep.everyOverlap(repricing, { faults: [] }));

test('wherever a save fails, search hears only of a commit', ({ sweep }) =>
  sweep.everyFault(repricing, { faults: ['error', 'cut', 'lost-reply'] }));

test('in a rush, search hears of every price', ({ sweep }) => sweep.crowd(repricing));

// A step is a list of products to reprice, or a transaction around more steps.
const ends = fc.constantFrom('commits', 'throws', 'fails to commit');
const ok = (...steps) => ({ steps, ends: 'commits' });
const throws = (...steps) => ({ steps, ends: 'throws' });
const fails = (...steps) => ({ steps, ends: 'fails to commit' });
const ids = fc.subarray([1, 2, 3], { minLength: 1 });
const several = (step) => fc.array(step, { minLength: 1, maxLength: 3 });
const around = (step) => fc.oneof(ids, fc.record({ steps: several(step), ends }));
const examples = [
  [throws([1]), ok([2]), throws(ok([1])), fails([3]), [2], [2]],
  [ok([1], [2], [1]), ok([1], ok([1], [3]), ok([2]))],
  [ok([1], throws([1, 2]), [3]), ok(throws([1]), [1], fails([2]), ok([3]))],
  [ok(ok([1]), throws([2])), ok(ok(ok(ok([1]), throws(ok([2])))))],
  [ok([1], throws(), ok()), throws([2], ok()), ok(), ok([3], ok(throws()), [1])],
  [ok(Array.from({ length: 400 }, (_, at) => at + 1))],
].flatMap((steps) => [false, true].map((isByHand) => [steps, isByHand]));
function kept(step) {
  if (!step.steps) return step;
  return step.ends === 'commits' ? step.steps.flatMap(kept) : [];
}
const words = (it) =>
  it.steps ? `(${it.steps.map(words).join(', ')}, and ${it.ends})` : `reprices ${it.join('+')}`;
const tell = (steps, isByHand) =>
  `One request ${steps.map(words).join(', then ')}. ` +
  `Each outer bracket is a call of ${isByHand ? 'begin' : 'transactional'}().`;

test('at any depth, just the committed prices are heard', async ({ shop, wire, checkProperty }) => {
  await checkProperty(
    fc.property(several(around(around(around(ids)))), fc.boolean(), async (steps, isByHand) => {
      const search = await openShop(shop, wire, 400);
      let price = 1000;
      async function run(em, step, isLeftToCommit = false) {
        if (!step.steps) {
          for (const id of step) em.getReference(Product, id).price = --price;
          return isLeftToCommit || em.flush();
        }
        async function work(tx) {
          for (const [at, inner] of step.steps.entries())
            await run(tx, inner, step.ends === 'commits' && at === step.steps.length - 1);
          if (step.ends === 'fails to commit') wire.failNext(/^(commit|release)/, diskFull);
        }
        return transact(em, work, { isByHand, isCalledOff: step.ends === 'throws' });
      }

      const em = shop.newContext();
      for (const step of steps) {
        await run(em, step);
        const repriced = kept(step).toSorted(byId);
        const heard = search.heard.splice(0).toSorted(byId);
        const message = 'Search should hear once of each new price that is committed';
        expect([...new Set(heard)], message).toEqual([...new Set(repriced)]);
        for (const id of heard) expect(times(heard, id), message).not.above(times(repriced, id));
      }
    }),
    { runs: 20, examples, tell },
  );
});
