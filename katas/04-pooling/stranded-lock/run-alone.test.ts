import { RequestContext } from '@mikro-orm/postgresql';
import { expect } from 'vitest';
import { outcomeOf, poolOf, scenario, testWith, writes } from '#fixtures';
import { Merchant, Payout } from './entities.ts';
import { payOut } from './pay-out.ts';
import * as firstCopy from './run-alone.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './run-alone.ts?again';

const test = testWith({ entities: [Merchant, Payout] });

/** Runs a merchant's payout. `atWork` is awaited in the job, with its changes still pending. */
function pay(orm, id, { instance = 0, atWork = async (_em) => {} } = {}) {
  return [firstCopy, secondCopy][instance].runAlone(orm, `merchant ${id}'s payout`, async (em) => {
    await payOut(em, id);
    await atWork(em);
  });
}

const addMerchants = (shop, count = 1) =>
  shop.sql('insert into merchant (owed) select 5000 from generate_series(1, $1)', [count]);
const paidTo = async (shop, id) =>
  (await shop.all('payout')).filter((it) => it.merchantId === id).map((it) => it.amount);

test('each run pays what is owed by then', async ({ shop, wire }) => {
  await addMerchants(shop);

  expect(await pay(shop.orm, 1), 'Nothing else was running').toBe('done');
  await wire.settled();
  wire.note('staff start the next from a request, whose transaction has loaded the merchant');
  await RequestContext.create(shop.orm.em, () =>
    shop.orm.em.transactional(async (request) => {
      await request.findAll(Merchant);
      await shop.change('merchant', 1, { owed: 700 });

      expect(await pay(shop.orm, 1), 'The first run had ended').toBe('done');
      expect(await paidTo(shop, 1), 'Both are done: 5000 was owed, then 700').toEqual([5000, 700]);
    }),
  );
});

test('a payout that ended in a busy shop can run again', async ({ shop, wire }) => {
  await addMerchants(shop);
  const pool = await shop.orm.em.getConnection().getNativeClient();
  const warn = ({ message }) => wire.note(`Postgres warns: ${message}`);
  pool.on('connect', (client) => client.on('notice', warn));
  const checkout = shop.newContext();
  const atWork = () => checkout.begin().then(() => wire.note('a customer’s checkout has begun'));

  await wire.finished(pay(shop.orm, 1, { atWork }));
  await checkout.commit();
  await wire.settled();
  wire.note('the payout has ended, and another instance starts the next');
  const next = await wire.finished(pay(shop.newOrm(), 1, { instance: 1 }));

  expect(next, 'No payout was running, so the next should run').toBe('done');
});

test('a double click pays a merchant once, and holds up nobody', async ({ shop, wire }) => {
  await addMerchants(shop, 21);
  const goOn = Promise.withResolvers<void>();
  function click(id) {
    wire.note(`a click for merchant ${id}`);
    const started = Promise.withResolvers();
    const atWork = () => {
      started.resolve('at work');
      return goOn.promise;
    };
    return Promise.race([started.promise, outcomeOf(pay(shop.orm, id, { atWork }))]);
  }

  expect(await wire.finished(click(12)), 'Nothing else was running').toBe('at work');
  for (const id of [12, 12, 21, 1, 2, 3, 4, 5, 6, 7]) {
    if ((await poolOf(shop.orm)).held === 10) break;
    const answer = click(id);
    await wire.rest();
    expect(await wire.finishedOrBlocked(answer), 'No click should wait').toBe('finished');
    expect(await answer, 'Only merchant 12 is clicked twice').toBe(id === 12 ? 'busy' : 'at work');
  }
  goOn.resolve();
  await wire.rest();

  expect(await paidTo(shop, 12), 'Merchant 12 was owed 5000').toEqual([5000]);
});

test('a run sees what was saved up to the moment that it got the lock', async ({ shop, wire }) => {
  await addMerchants(shop);
  const lock = wire.holdNextReply(/advisory/);
  const run = outcomeOf(pay(shop.orm, 1));
  await Promise.race([lock.reached, run]);
  // Another run can commit after the statement that asks for the lock has taken its snapshot.
  await shop.sql('update merchant set owed = 0');
  wire.note('the merchant has been paid since that statement began');
  lock.release();

  expect(await run, 'The job should not read from a snapshot older than its lock').toBe('done');
});

/** Each caller pays the merchant that `merchantOf` gives for the caller's id. */
const payday = (does, merchantOf) =>
  scenario(async ({ shop, callers, instances, outside }) => {
    await addMerchants(shop, merchantOf(callers.length));
    instances();
    const hasRun = new Set();
    const atWork = (id) => () => hasRun.add(id) && outside('the job');
    const pays = ({ orm, instance, id }) =>
      pay(orm, merchantOf(id), { instance, atWork: atWork(id) });

    return {
      actors: { [does]: pays },
      async check({ calls, held, hasWaited }) {
        for (const { id, name, outcome, hasFailed, faults } of calls) {
          const why = `${name} should get a true answer, or the error`;
          const kind = faults[0]?.kind;
          if (kind === 'outside') expect(outcome, why).toBe('failed: the job fails');
          else if (!kind || !hasFailed) expect(outcome, why).toBe(hasRun.has(id) ? 'done' : 'busy');
          else if (kind === 'error') expect(outcome, why).toMatch(/disk full/);
        }
        for (const { id, owed } of await shop.all('merchant')) {
          const outcomes = calls.filter((it) => merchantOf(it.id) === id).map((it) => it.outcome);
          const paid = await paidTo(shop, id);
          expect(paid, `Merchant ${id} should be paid once`).toEqual(owed === 0 ? [5000] : []);
          if (outcomes.includes('done')) {
            expect(paid, 'A payout that is done should be saved').toEqual([5000]);
          } else if (outcomes.every((it) => it === 'busy' || it === 'failed: the job fails')) {
            expect(paid, 'A job that threw, or never began, should save nothing').toEqual([]);
          }
          if (held.length === 0 || outcomes.every((it) => it === 'busy')) {
            expect(outcomes, 'No other run was under way').not.toContain('busy');
          }
        }
        const hasWaitedForJob = hasWaited && calls.length === 2 && held[0].isOutside;
        expect(hasWaitedForJob, 'Nobody should wait for a job that is at work').toBe(false);
      },
      async afterwards() {
        expect(await outcomeOf(pay(shop.orm, 1)), 'The next run should start').toBe('done');
        expect(await paidTo(shop, 1), 'Merchant 1 should by now be paid once').toEqual([5000]);
      },
    };
  });

const oneMerchant = payday('pays merchant 1', () => 1);

test('however a run ends, the next can start', ({ sweep }) => sweep.everyFault(oneMerchant));

test('however two runs overlap, a merchant is paid once', ({ sweep }) =>
  sweep.everyOverlap(oneMerchant, { faults: ['outside'] }));

test('more payouts than the pool has connections all finish', ({ sweep }) =>
  sweep.crowd(payday('pays a merchant whom nobody else pays', (id) => id)));

test('whatever error a job meets, its caller gets it', async ({ shop, wire }) => {
  await addMerchants(shop);
  // A deadlock, a serialization failure, a locked row, a cancelled statement and a duplicate key.
  for (const code of ['40P01', '40001', '55P03', '57014', '23505']) {
    wire.failNext(writes('payout'), code);
    const error = await pay(shop.orm, 1).catch((it) => it);
    expect(error, `Postgres failed the job with ${code}`).toMatchObject({ code });
  }
  wire.cutBefore(/^rollback/);
  const run = pay(shop.orm, 1, { atWork: () => Promise.reject(new Error('No bank')) });
  await expect(run, 'The job threw, and then the connection dropped').rejects.toThrow('No bank');
});

test('a job that catches a failed statement is done only if it is saved', async ({ shop }) => {
  await addMerchants(shop);
  const atWork = (em) => em.flush().then(() => outcomeOf(em.execute('select 1 / 0')));

  const outcome = await outcomeOf(pay(shop.orm, 1, { atWork }));

  expect(outcome, 'No other run was under way').not.toBe('busy');
  const why = 'The run said done. After a failed statement, COMMIT rolls back with no error';
  if (outcome === 'done') expect(await paidTo(shop, 1), why).toEqual([5000]);
});
