import { RequestContext } from '@mikro-orm/postgresql';
import { expect } from 'vitest';
import { outcomeOf, scenario, testWith } from '#fixtures';
import { Merchant, Payout } from './entities.ts';
import { payOut } from './pay-out.ts';
import * as firstCopy from './run-alone.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './run-alone.ts?again';

const test = testWith({ entities: [Merchant, Payout] });
const copies = [firstCopy, secondCopy];

/** Postgres takes a moment to notice that a connection has closed, and to free its locks. */
async function closedSessionsEnd({ shop, wire }) {
  if (wire.openConnections === wire.connectionsOpened) return;
  const sql = `select from pg_locks join pg_database on database = oid
    where locktype = 'advisory' and datname = current_database()
    and pid <> pg_backend_pid() and pid <> all ($1)`;
  const open = () => [...wire.tap.links].map((link) => link.backendPid ?? 0);
  while ((await shop.sql(sql, [open()])).length > 0);
}

/** Runs a merchant's payout. `atWork` is awaited in the job, with its changes still pending. */
async function pay(
  stage,
  id,
  { orm = stage.shop.orm, instance = 0, atWork = async () => {} } = {},
) {
  await closedSessionsEnd(stage);
  return copies[instance].runAlone(orm, `merchant ${id}'s payout`, async (em) => {
    await payOut(em, id);
    await atWork();
  });
}

const threw = (faults) => faults.some(({ kind }) => kind === 'outside');
const paidTo = async (shop, id) =>
  (await shop.all('payout')).filter((it) => it.merchantId === id).map((it) => it.amount);

test('each run pays what is owed by then', async ({ shop, wire }) => {
  await shop.add('merchant', { owed: 5000 });

  expect(await pay({ shop, wire }, 1), 'Nothing else was running').toBe('done');
  // Staff start the next from a request that has loaded the merchant.
  await RequestContext.create(shop.orm.em, async () => {
    await shop.orm.em.findAll(Merchant);
    await shop.change('merchant', 1, { owed: 700 });
    expect(await pay({ shop, wire }, 1), 'The first run had ended').toBe('done');
  });

  expect(await paidTo(shop, 1), 'The merchant was owed 5000, and then 700').toEqual([5000, 700]);
});

test('a payout that ended in a busy shop can run again', async ({ shop, wire }) => {
  await shop.add('merchant', { owed: 5000 });
  const pool = await shop.orm.em.getConnection().getNativeClient();
  const warn = ({ message }) => wire.note(`Postgres warns: ${message}`);
  pool.on('connect', (client) => client.on('notice', warn));
  const checkout = shop.newContext();
  const atWork = () => {
    wire.note('a customer’s checkout begins');
    return checkout.begin();
  };

  await wire.finished(pay({ shop, wire }, 1, { atWork }));
  await checkout.commit();
  wire.note('the payout has ended, and another instance starts the next');
  const next = await wire.finished(pay({ shop, wire }, 1, { orm: shop.newOrm(), instance: 1 }));

  expect(next, 'No payout was running, so the next should run').toBe('done');
});

test('a double click pays a merchant once, and holds up nobody', async ({ shop, wire }) => {
  for (const owed of [5000, 700]) await shop.add('merchant', { owed });
  const started = Promise.withResolvers();
  const goOn = Promise.withResolvers<void>();
  const atWork = () => {
    started.resolve();
    return goOn.promise;
  };

  const clicks = [outcomeOf(pay({ shop, wire }, 1, { atWork }))];
  await wire.finished(started.promise, 'The first payout never starts');
  for (const id of [1, 1, 2]) {
    wire.note(`meanwhile, a click for merchant ${id}`);
    clicks.push(outcomeOf(pay({ shop, wire }, id)));
    await wire.rest();
    expect(await wire.finishedOrBlocked(clicks.at(-1)), 'No click should wait').toBe('finished');
  }
  goOn.resolve();
  const outcomes = await wire.finished(Promise.all(clicks));

  expect(await paidTo(shop, 1), 'Merchant 1 was owed 5000').toEqual([5000]);
  expect(outcomes, 'Only merchant 1’s was running').toEqual(['done', 'busy', 'busy', 'done']);
});

/** Each caller pays the merchant that `merchantOf` gives for the caller's id. */
const payday = (does, merchantOf) =>
  scenario(async ({ shop, wire, callers, instances, outside }) => {
    const merchants = [...new Set(callers.map(({ id }) => merchantOf(id)))];
    await shop.sql('insert into merchant select id, 5000 from unnest($1::int[]) id', [merchants]);
    instances();
    const hasRun = new Set();
    function pays({ orm, instance, id }) {
      const atWork = () => {
        hasRun.add(id);
        return outside('the job’s own code');
      };
      return pay({ shop, wire }, merchantOf(id), { orm, instance, atWork });
    }

    return {
      actors: { [does]: pays },
      async check({ calls, held, hasWaited }) {
        for (const { id, owed } of await shop.all('merchant')) {
          const runs = calls.filter((call) => merchantOf(call.id) === id);
          const paid = await paidTo(shop, id);
          expect(paid, `Merchant ${id} should be paid once`).toEqual(owed === 0 ? [5000] : []);
          if (runs.some(({ outcome }) => outcome === 'done')) {
            expect(paid, 'A payout that is done should be saved').toEqual([5000]);
          } else if (runs.every(({ outcome, faults }) => outcome === 'busy' || threw(faults))) {
            expect(paid, 'A job that threw, or never began, should save nothing').toEqual([]);
          }
          if (held.length === 0 || runs.every(({ outcome }) => outcome === 'busy')) {
            const outcomes = runs.map(({ outcome }) => outcome);
            expect(outcomes, 'No other run was under way').not.toContain('busy');
          }
        }
        for (const { id, name, outcome, hasFailed, faults } of calls) {
          if (threw(faults)) {
            expect(String(outcome), `${name} should get the job’s error`).toMatch(/code fails/);
          } else if (!hasFailed || faults.length === 0) {
            const truth = hasRun.has(id) ? 'done' : 'busy';
            expect(outcome, `${name} should get a true answer`).toBe(truth);
          } else if (faults[0].kind === 'error') {
            expect(outcome, `${name} should get Postgres’s error`).toMatch(/disk full/);
          }
        }
        if (calls.length === 2 && held[0]?.isOutside) {
          expect(hasWaited, 'Nobody should wait for a job that is at work').toBe(false);
        }
      },
      async afterwards() {
        const next = await outcomeOf(pay({ shop, wire }, 1));
        expect(next, 'The next run should start').toBe('done');
      },
    };
  });

const oneMerchant = payday('pays merchant 1', () => 1);

test('however a run ends, the next can start', ({ sweep }) => sweep.everyFault(oneMerchant));

test('however two runs overlap, a merchant is paid once', ({ sweep }) =>
  sweep.everyOverlap(oneMerchant, { faults: ['outside'] }));

test('more payouts than the pool has connections all finish', ({ sweep }) =>
  sweep.crowd(payday('pays a merchant whom nobody else pays', (id) => id)));
