import { expect, onTestFinished, vi } from 'vitest';
import { outcomeOf, poolOf, reads, scenario, test } from '#fixtures';
import { salesReport } from './sales-report.ts';

const isReport = reads('order_line');
const queryCancelled = '57014';
const tenMinutes = 600_000;
const failure = expect.stringMatching(/^failed: /);
const figures = [
  { product: 'Vase', sold: 6 },
  { product: 'Mug', sold: 4 },
];

const sellMugsAndVases = (shop) =>
  shop.sql(`insert into product (name) values ('Mug'), ('Vase');
    insert into customer (name) values ('Ada'); insert into "order" (customer_id) values (1);
    insert into order_line (order_id, product_id, quantity)
    values (1, 1, 1), (1, 2, 2), (1, 1, 3), (1, 2, 4)`);

/** Locks a table that the report reads. Its end counts the reports that nothing had stopped. */
async function startMigration(shop, wire) {
  const migration = shop.newOrm().em.fork();
  wire.note('a migration starts');
  await migration.begin();
  await migration.execute('lock table order_line');

  return async function endMigration({ stillWanted = 0 } = {}) {
    await wire.settled();
    const blocked = `select from pg_stat_activity
      where datname = current_database() and pg_blocking_pids(pid) <> '{}'`;
    // A second is long enough for any short time limit to run out.
    const deadline = performance.now() + 1000;
    let waiting;
    do waiting = (await shop.sql(blocked)).length;
    while (waiting > stillWanted && performance.now() < deadline);
    await wire.settled();
    wire.note(`reports still in pg_stat_activity: ${waiting}. The migration ends`);
    await migration.commit();
    await wire.settled();
    // On a slow machine, a query that was told to stop may still be listed. It fails when it wakes.
    return Math.min(waiting, wire.statements(isReport).filter((it) => !it.error).length);
  };
}

/** Asks for a report, and lets it go as far as it can. */
async function ask({ em }, wire, timeLimitMs = tenMinutes) {
  const caller = new AbortController();
  const outcome = outcomeOf(salesReport(em.fork(), { signal: caller.signal, timeLimitMs }));
  await wire.finishedOrBlocked(outcome);
  const end = () => wire.finished(outcome, 'The report should have ended, but went on waiting');
  function leave() {
    wire.note('a caller leaves');
    caller.abort();
    return end();
  }
  return { end, leave, caller };
}

/** Starts other work, which stays at a lock. The result lets it end, and checks that it could. */
async function startOtherWork(shop, wire, { em }) {
  const locker = shop.newContext();
  await locker.begin();
  await locker.execute('lock table payment');
  const work = outcomeOf(em.fork().execute('select id from payment'));
  await wire.finishedOrBlocked(work);
  return async function expectUnharmed() {
    await wire.settled();
    await locker.commit();
    expect(await wire.finished(work), 'Only the report should be stopped').toEqual([]);
  };
}

async function timeLimits(em) {
  const limits = await em.execute(`select name, setting from pg_settings
    where name like '%timeout' order by name`);
  return limits.map(({ name, setting }) => `${name} ${setting}`);
}

test('the report ranks products by units sold', async ({ shop, wire }) => {
  await sellMugsAndVases(shop);

  const report = await ask(shop.orm, wire);

  expect(await report.end(), 'Six vases and four mugs were sold').toEqual(figures);
});

test('a report stops when its caller leaves', async ({ shop, wire }) => {
  const endMigration = await startMigration(shop, wire);
  const report = await ask(shop.orm, wire);

  const outcome = await report.leave();

  const left = await endMigration();
  expect(left, 'The caller has left, so Postgres should have stopped the report').toBe(0);
  expect((await poolOf(shop.orm)).held, 'Its connection should be back in the pool').toBe(0);
  expect(outcome, 'A report that was stopped should fail').toEqual(failure);
});

test('in a full pool, a caller stops their own report and no other', async ({ shop, wire }) => {
  await sellMugsAndVases(shop);
  const orm = shop.newOrm({ pool: { max: 3 } });
  const finished = await ask(orm, wire);
  const endMigration = await startMigration(shop, wire);
  const [first, second, third] = [await ask(orm, wire), await ask(orm, wire), await ask(orm, wire)];

  await finished.leave();
  await second.leave();

  expect(await endMigration({ stillWanted: 2 }), 'Two of three reports should go on').toBe(2);
  for (const it of [first, third]) expect(await it.end(), 'This caller stayed').toEqual(figures);
});

test('each report stops at its own time limit', async ({ shop, wire }) => {
  await sellMugsAndVases(shop);
  const usual = await timeLimits(shop.newContext());
  const endMigration = await startMigration(shop, wire);
  const patient = await ask(shop.orm, wire);

  const hurried = await ask(shop.orm, wire, 100);

  expect(await hurried.end(), 'A report that was stopped should fail').toEqual(failure);
  await wire.settled();
  expect(wire.statements(isReport).length, 'A report gets its time only once').toBe(2);
  const limits = await timeLimits(shop.newContext());
  expect(limits, 'Other work should keep its usual limits').toEqual(usual);
  expect(await endMigration({ stillWanted: 1 }), 'Only one report had time left').toBe(1);
  expect(await patient.end(), 'The first report had time left').toEqual(figures);
  await wire.settled();
  expect((await poolOf(shop.orm)).held, 'Both connections should be back in the pool').toBe(0);
});

test('a report that had to wait for the pool still has a limit', async ({ shop, wire }) => {
  const orm = shop.newOrm({ pool: { max: 1 } });
  const endMigration = await startMigration(shop, wire);
  const otherWork = orm.em.fork();
  await otherWork.begin();
  const report = await ask(orm, wire, 100);

  wire.note('a second passes');
  for (const clock of [Date, performance]) {
    const now = clock.now.bind(clock);
    const later = vi.spyOn(clock, 'now').mockImplementation(() => now() + 1000);
    onTestFinished(() => later.mockRestore());
  }
  await otherWork.commit();

  expect(await endMigration(), 'Postgres should have stopped the report').toBe(0);
  expect(await report.end(), 'A report that was stopped should fail').toEqual(failure);
});

test('a report that has ended stops nothing later', async ({ shop, wire }) => {
  const orm = shop.newOrm({ pool: { max: 1 } });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const finished = await ask(orm, wire);
  await finished.end();
  wire.failNext(isReport, queryCancelled);
  const stopped = await ask(orm, wire);
  await stopped.end();
  const expectUnharmed = await startOtherWork(shop, wire, orm);

  wire.note('an hour passes');
  vi.advanceTimersByTime(6 * tenMinutes);
  for (const report of [finished, stopped]) await report.leave();

  await expectUnharmed();
});

test('a cancellation that arrives late stops nothing else', async ({ shop, wire }) => {
  const orm = shop.newOrm({ pool: { max: 1 } });
  const endMigration = await startMigration(shop, wire);
  const cancellation = wire.holdNext(/pg_(cancel|terminate)_backend/);
  const first = await ask(orm, wire);
  wire.note('a caller leaves, and the cancellation is slow to arrive');
  first.caller.abort();
  await endMigration({ stillWanted: 1 });
  const expectUnharmed = await startOtherWork(shop, wire, orm);

  cancellation.release();

  await expectUnharmed();
});

test('the time limit holds even if the shop crashes', async ({ shop, wire }) => {
  const endMigration = await startMigration(shop, wire);
  // A process that has crashed has no connection, and its timers never fire.
  const crash = wire.cutDuring(isReport);
  const timers = vi.spyOn(AbortSignal, 'timeout').mockReturnValue(new AbortController().signal);
  onTestFinished(() => timers.mockRestore());

  await ask(shop.orm, wire, 200);
  const query = await crash.reached;
  wire.note('the shop crashes, just after sending the query');
  crash.release();

  expect(await endMigration(), 'Postgres should have stopped the report by itself').toBe(0);
  expect(query.error?.code, 'The limit should not be just for locks').toBe(queryCancelled);
});

const salesPage = scenario(async ({ shop, wire, instances }) => {
  await sellMugsAndVases(shop);
  // The pool sets a limit of its own on each new connection.
  const onConnect = (client) => client.query(`set statement_timeout = '1h'`);
  // In a pool of one, other work gets the report's connection whenever the report lets go of it.
  const [orm] = instances({ pool: { max: 1 }, driverOptions: { onConnect } });
  const request = orm.em.fork();
  const usual = await timeLimits(request);
  let wasSent = false;
  return {
    actors: {
      'asks for the report'({ signal }) {
        signal.addEventListener('abort', () => (wasSent = wire.statements(isReport).length > 0));
        return salesReport(request, { signal, timeLimitMs: tenMinutes });
      },
    },
    others: { 'does other work for the same request': () => timeLimits(request) },

    async check({ calls: [ada, ben], faults, held }) {
      if (ada.hasHungUp && !wasSent && !held.some(({ statement }) => isReport(statement))) {
        expect(wire.statements(isReport).length, 'Nobody wants this report').toBe(0);
        expect(ada.outcome, 'A report that was stopped should fail').toEqual(failure);
      } else if (!ada.hasFailed || (!ada.hasHungUp && faults.length === 0)) {
        expect(ada.outcome, 'Six vases and four mugs were sold').toEqual(figures);
      }
      if (ben) expect(ben.outcome, 'Other work should keep its usual limits').toEqual(usual);
      expect(await timeLimits(request), 'Later work should keep its usual limits').toEqual(usual);
    },
  };
});

test('whenever the caller leaves, nothing is started or left behind', ({ sweep }) =>
  sweep.everyHangUp(salesPage, { early: true }));

test('wherever a report fails, its limit does not stay behind', ({ sweep }) =>
  sweep.everyFault(salesPage, { faults: ['error'] }));

test('however other work overlaps a report, it keeps its own limits', ({ sweep }) =>
  sweep.everyOverlap(salesPage, { faults: [] }));
