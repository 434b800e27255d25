import * as fc from 'fast-check';
import { afterEach, expect, vi } from 'vitest';
import { deadlock, scenario, serializationFailure, test, writes } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import * as firstCopy from './transaction.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './transaction.ts?again';

const copies = [firstCopy, secondCopy];
const places = { update: writes(), commit: /^commit/ };
const losses = ['cut', 'lost-reply', 'reset', 'late'];
const stockMugs = (shop) => shop.add('product', { name: 'Mug', stock: 10 });
const stockOf = async (shop) => (await shop.get('product', 1)).stock;
const sum = (numbers) => numbers.reduce((total, it) => total + it, 0);
const setLuck = (luck) => vi.spyOn(Math, 'random').mockReturnValue(luck);
afterEach(() => vi.restoreAllMocks());

const sell = (quantity) => async (tx) => {
  (await tx.findOneOrFail(Product, 1)).stock -= quantity;
  return 'sold';
};

/** Runs `work` on a clock that takes no time, and reports what happened. */
async function run(wire, em, work, { inTransaction } = firstCopy) {
  const report = { attempts: 0, waits: [], isIdleInWaits: true };
  const clock = {
    async wait(milliseconds) {
      wire.note(`the clock waits ${Math.round(milliseconds)} ms`);
      report.waits.push(milliseconds);
      report.isWaiting = true;
      await wire.settled();
      if (wire.openTransactions > 0) report.isIdleInWaits = false;
      report.isWaiting = false;
    },
  };
  try {
    report.result = await inTransaction(em, clock, async (tx) => {
      if (report.isWaiting) report.isIdleInWaits = false;
      report.attempts += 1;
      if (report.attempts > 11) return 'the test has stepped in, to end the loop';
      return work(tx, report.attempts);
    });
  } catch (error) {
    Object.assign(report, { error, code: error?.code ?? error?.cause?.code });
  }
  return report;
}

test('a sale survives a deadlock', async ({ shop, wire }) => {
  await stockMugs(shop);
  const em = shop.newContext();
  await run(wire, em, sell(1));
  await run(wire, shop.newContext(), sell(3));
  wire.failNext(writes(), deadlock);

  const { result, isIdleInWaits } = await run(wire, em, sell(2));

  expect(result, 'One deadlock should not cost a sale').toBe('sold');
  expect(await stockOf(shop), 'Three sales took six of the ten mugs').toBe(4);
  expect(isIdleInWaits, 'A sale that is waiting should leave Postgres alone').toBe(true);
});

test('a sale of more than is in stock fails at once', async ({ shop, wire }) => {
  await stockMugs(shop);

  const { attempts, code } = await run(wire, shop.newContext(), sell(11));

  expect(attempts, 'Ten mugs will never be eleven, so one attempt is enough').toBe(1);
  expect(code, 'The caller should get the error from Postgres').toBe('23514');
});

test('an error of the shop’s own is not retried', async ({ shop, wire }) => {
  const refusal = new Error('The brass deadlock, item 40001, is no longer sold');

  const { attempts, error } = await run(wire, shop.newContext(), () => Promise.reject(refusal));

  expect(attempts, 'A product that is off sale will still be off sale').toBe(1);
  expect([error, error?.cause], 'The caller should get the refusal').toContain(refusal);
});

test('a sale gives up in time, and not in step with its rivals', async ({ shop, wire }) => {
  await stockMugs(shop);
  const thirdRetries = [];

  for (const [place, luck] of Object.entries({ commit: 0.001, update: 0.999 })) {
    wire.note(`a sale begins, for which Math.random gives ${luck}`);
    setLuck(luck);
    wire.failNext(places[place], deadlock);
    const failures = wire.failNext(places[place], serializationFailure, { times: 12 });
    const { attempts, waits, code } = await run(wire, shop.newContext(), sell(2));
    failures.mend();

    expect(attempts, `Three failures at its ${place} should not end a sale`).toBeGreaterThan(3);
    expect(attempts, 'The sale should give up within ten attempts').toBeLessThanOrEqual(10);
    expect(sum(waits), 'The customer should wait 30 seconds at most').toBeLessThanOrEqual(30_000);
    expect(code, 'The caller should get the last error').toBe(serializationFailure);
    thirdRetries.push(sum(waits.slice(0, 3)));
  }

  const gap = Math.abs(thirdRetries[1] - thirdRetries[0]);
  expect(gap, 'Sales that retry under 10 ms apart may collide again').toBeGreaterThanOrEqual(10);
});

test('in a burst of deadlocks, each sale has its own attempts and waits', async ({
  shop,
  wire,
}) => {
  setLuck(0.5);
  const codes = [serializationFailure, deadlock];
  const collide = (tx, nth) => tx.execute(`do $$ begin raise sqlstate '${codes[nth % 2]}'; end $$`);

  const sales = Array.from({ length: 8 }, () => run(wire, shop.newContext(), collide));

  for (const { attempts, waits } of await Promise.all(sales)) {
    expect(attempts, 'Three failures should not end a sale').toBeGreaterThan(3);
    expect(attempts, 'Each sale should give up within ten attempts').toBeLessThanOrEqual(10);
    expect(sum(waits), 'Each customer should wait 30 seconds at most').toBeLessThanOrEqual(30_000);
    expect(waits.length, 'Each retry should wait first').toBeGreaterThanOrEqual(attempts - 1);
    expect(Math.min(...waits.slice(2)), 'Later waits should be longer').toBeGreaterThan(waits[0]);
  }
});

const sale = (judge) =>
  scenario(async ({ shop, wire, instances }) => {
    await stockMugs(shop);
    setLuck(0.5);
    instances();
    return {
      actors: { 'buys two mugs': ({ em, instance }) => run(wire, em, sell(2), copies[instance]) },
      check: async (facts) => judge(await stockOf(shop), facts),
    };
  });

function sellsAll(stock, { outcomes }) {
  for (const { result } of outcomes) expect(result, 'Each sale should go through').toBe('sold');
  expect(stock, 'Each sale should take two of the ten mugs').toBe(10 - 2 * outcomes.length);
}

function backsOff(stock, { outcomes, faults }) {
  sellsAll(stock, { outcomes });
  const { isIdleInWaits } = outcomes[0];
  const waits = outcomes[0].waits.filter((wait) => wait > 0);
  expect(waits.length, 'Each retry, and nothing else, should wait first').toBe(faults.length);
  expect(isIdleInWaits, 'A sale that is waiting should leave Postgres alone').toBe(true);
  if (waits.length < 3) return;
  expect(waits[2], 'The third wait should be longer than the first').toBeGreaterThan(waits[0]);
}

function sellsOnceAtMost(stock, { outcomes: [{ error }], isInDoubt }) {
  const ifFailed = isInDoubt ? [10, 8] : [10];
  const stocks = error ? ifFailed : [8];
  expect(stock, 'The stock should show one sale at most, and match the answer').oneOf(stocks);
}

test('wherever three passing faults strike, a sale waits and tries again', ({ sweep }) =>
  sweep.everyFault(sale(backsOff), { faults: ['deadlock', 'serialization'], upTo: 3 }));

test('a sale that may have been committed is not repeated', ({ sweep }) =>
  sweep.everyFault(sale(sellsOnceAtMost), { faults: [...losses, 'deadlock'], upTo: 2 }));

test('however two sales overlap, both come off the stock', ({ sweep }) =>
  sweep.everyOverlap(sale(sellsAll), { faults: [] }));

test('four sales at once all come off the stock', ({ sweep }) =>
  sweep.crowd(sale(sellsAll), { size: 3 }));

// A duplicate key, a missing row, privilege or table, an overflow, a full disk, a cancel, a refusal.
const lastingCodes = ['23505', '23503', '42501', '42P01', '22003', '53100', '57014', 'P0001'];
// In a deadlock's class, but no call to try again: a broken constraint, and an unknown outcome.
lastingCodes.push('40002', '40003');
const endings = lastingCodes.flatMap((code) => Object.keys(places).map((place) => [code, place]));
// A connection that fails, or a server that stops, may have committed first.
for (const code of ['08006', '08007', '57P01']) endings.push([code, 'commit']);

test('an error that would come back ends a sale at once', async ({ shop, wire, checkProperty }) => {
  await checkProperty(
    fc.property(fc.constantFrom(...endings), async ([lasting, place]) => {
      await stockMugs(shop);
      wire.failNext(places[place], deadlock);
      wire.failNext(places[place], lasting);

      const { attempts, waits, code } = await run(wire, shop.newContext(), sell(2));

      expect(code, 'The caller should get the last error').toBe(lasting);
      expect(attempts, 'Only the deadlock is worth a retry').toBe(2);
      expect(waits.filter(Boolean).length, 'Only the retry should wait').toBeLessThanOrEqual(1);
    }),
    {
      runs: endings.length,
      examples: endings.map((ending) => [ending]),
      tell: ([code, place]) => `The ${place} meets a deadlock, and then error ${code}.`,
    },
  );
});
