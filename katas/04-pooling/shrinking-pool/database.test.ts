import { Client } from 'pg';
import { afterEach, expect, vi } from 'vitest';
import { deadlock, outcomeOf, scenario, test, writes } from '#fixtures';
import { AuditEntry } from '../../shop/entities.ts';
import { Database } from './database.ts';

afterEach(() => vi.useRealTimers());
const lost = /^failed: (terminating conn|Connection terminated|Client .*queryable|\w+ ECONNRESET)/;
const isLost = expect.stringMatching(lost);
const [notNull, cancelled] = ['23502', '57014'];
const allDone = ['done', 'done', 'done'];
const record = (em, actor, action) => em.insert(AuditEntry, { actor, action }).then(() => 'done');
const visit = (name) => (em) => record(em, name, 'visits');

function open(shop, wire) {
  const database = new Database(shop.ormOptions);
  const ask = (work) => outcomeOf(database.run(work));

  /** Each begins a transaction, which stays open until it is told to go on. */
  async function allBeginPaying(...names) {
    const requests = [];
    for (const name of names) {
      wire.note(`${name} begins to pay`);
      const [begun, mayGoOn] = [Promise.withResolvers(), Promise.withResolvers()];
      async function pay(tx) {
        begun.resolve(await tx.execute('select pg_backend_pid() as pid', [], 'get'));
        await mayGoOn.promise;
        return record(tx, name, 'pays');
      }
      const outcome = ask((em) => em.transactional(pay));
      void outcome.then((it) => wire.note(`${name} is told "${it}"`));
      const complaint = `${name} should get a connection, as only ${wire.openConnections} are open`;
      const session = await wire.finished(Promise.race([begun.promise, outcome]), complaint);
      expect(session, complaint).toEqual({ pid: expect.any(Number) });
      requests.push({ pid: session.pid, outcome, goOn: mayGoOn.resolve });
    }
    return requests;
  }

  function finishAll(requests) {
    for (const { goOn } of requests) goOn();
    return wire.finished(Promise.all(requests.map(({ outcome }) => outcome)));
  }

  /** Has Postgres end the sessions that these requests used, as it does when it shuts down. */
  async function endSessions(requests) {
    wire.note(`Postgres ends ${requests.length} of the shop’s sessions`);
    const end = `select pg_terminate_backend(pid) from pg_stat_activity
      where pid = any ($1) and datname = current_database()`;
    while ((await shop.sql(end, [requests.map(({ pid }) => pid)])).length > 0) await wire.settled();
    await wire.settled();
  }
  return { database, ask, allBeginPaying, finishAll, endSessions };
}

test('requests share three connections', async ({ shop, wire }) => {
  const { database, ask, allBeginPaying, finishAll } = open(shop, wire);
  using connect = vi.spyOn(Client.prototype, 'connect');
  const partsOf = (client) => [client, client.connection, client.connection.stream];
  const listenersOn = (part) => part.eventNames().flatMap((event) => part.listeners(event));
  const countListeners = () => connect.mock.contexts.flatMap(partsOf).flatMap(listenersOn).length;

  const paying = await allBeginPaying('Ada', 'Ben', 'Cy');
  const waiting = ask(visit('Dee'));
  await wire.settled();
  expect(await finishAll(paying), 'Nothing has gone wrong').toEqual(allDone);
  expect(await wire.finished(waiting), 'Dee’s turn has come').toBe('done');
  const before = countListeners();
  for (let count = 0; count < 12; count++) {
    wire.failNext(writes(), [notNull, deadlock, cancelled][count % 3], { times: 2 });
    for (const work of [visit('Eve'), (em) => em.transactional(visit('Eve'))]) {
      expect(await wire.finished(ask(work)), 'Postgres refused the statement').toMatch(/^failed/);
    }
  }
  await finishAll(await allBeginPaying('Fay', 'Gus', 'Hal'));

  expect(wire.connectionsOpened, 'Three connections should serve everyone').toBe(3);
  expect(countListeners(), 'Listeners should not pile up').toBeLessThan(before + 5);
  await wire.finished(database.close());
});

test('the shop recovers from one failover after another', async ({ shop, wire }) => {
  const { database, ask, allBeginPaying, finishAll, endSessions } = open(shop, wire);

  for (const names of ['Ada Ben Cy', 'Dee Eve Fay']) {
    const paying = await allBeginPaying(...names.split(' '));
    // One is in the middle of a statement, and two are between statements.
    const saving = wire.holdNext(writes());
    paying[0].goOn();
    await saving.reached;
    await endSessions(paying);
    expect(await finishAll(paying), 'Each should hear of it').toEqual([isLost, isLost, isLost]);
  }

  wire.refuseConnection(); // Postgres is not back yet.
  await wire.finished(ask(visit('Gus')));
  const last = await allBeginPaying('Gus', 'Hal', 'Ivy');
  const closing = database.close();
  await endSessions([last[0]]);
  expect(await finishAll(last), 'Closing should disturb nobody').toEqual([isLost, 'done', 'done']);
  await wire.finished(closing, 'Closing should end, although Gus lost his connection meanwhile');
  await wire.settled();
  expect(wire.openConnections, 'Closing should leave no connection open').toBe(0);
});

test('a waiting request takes the place that a loss has freed', async ({ shop, wire }) => {
  vi.useFakeTimers({ toNotFake: ['setImmediate', 'performance'] });
  const { database, ask, allBeginPaying, finishAll, endSessions } = open(shop, wire);
  const [ada, ben, cy] = await allBeginPaying('Ada', 'Ben', 'Cy');
  wire.note('Dee visits');
  const waiting = ask(visit('Dee'));
  await wire.settled();

  await endSessions([ada]);
  await finishAll([ada]);
  vi.advanceTimersByTime(1).useRealTimers(); // The place is due now, and not after a delay.
  expect(await wire.finished(waiting, 'Dee should be served'), 'Ada has gone').toBe('done');

  // This time, one healthy connection is idle, and one is on loan.
  await endSessions([ben]);
  expect(await finishAll([ben, cy]), 'Cy lost nothing').toEqual([isLost, 'done']);
  await finishAll(await allBeginPaying('Eve', 'Fay', 'Gus'));
  expect(wire.connectionsOpened, 'Of three, only the two that were lost need replacing').toBe(5);
  await wire.finished(database.close(), 'Closing should end');
});

/** It has a lone statement, a transaction and a flush, and it puts any failure on record. */
async function checkOut(em, name) {
  try {
    await record(em, name, 'visits');
    await em.transactional((tx) => record(tx, name, 'pays'));
    em.create(AuditEntry, { actor: name, action: 'leaves' });
    await em.flush();
    return 'done';
  } catch (error) {
    await record(em.fork(), name, 'fails');
    throw error;
  }
}

/** It has a savepoint, in a transaction that it begins and rolls back by hand. */
async function changeMind(em, name) {
  await em.begin();
  return em.transactional((tx) => record(tx, name, 'pays')).finally(() => em.rollback());
}

const shopping = scenario(async ({ shop, wire, defer }) => {
  const { database, ask, allBeginPaying, finishAll, endSessions } = open(shop, wire);
  defer(() => database.close());
  // These two are in their transactions throughout, which leaves one place.
  const slow = await allBeginPaying('Xan', 'Yul');
  const work = vi.fn((request, em, name) => request(em, name));
  const actor = (request) => (caller) => database.run((em) => work(request, em, caller.name));

  return {
    actors: { 'checks out': actor(checkOut), 'thinks better of paying': actor(changeMind) },
    throughout: () => expect(wire.openConnections, 'Three is the limit').toBeLessThanOrEqual(3),
    async check({ calls: [{ does, outcome, hasFailed }], faults }) {
      expect(work.mock.calls.length, 'The request should be run once').toBe(1);
      if (hasFailed && faults.length > 0) expect(outcome, 'Ada lost her connection').toMatch(lost);
      else expect(outcome, 'Ada should be served').toBe('done');
      if (does === 'checks out') {
        const last = (await shop.all('audit_entry')).at(-1)?.action;
        expect(last, 'Ada’s ending should be on record').toBe(hasFailed ? 'fails' : 'leaves');
      }
      const next = await allBeginPaying('Zoe');
      expect(await finishAll([...slow, ...next]), 'Nobody else lost a connection').toEqual(allDone);
      if (faults.length > 0) return;

      await endSessions(next);
      expect(await ask(visit('Zoe')), 'That connection was idle').toBe('done');
    },
  };
});

test('wherever the last free connection is lost, another takes its place', ({ sweep }) =>
  sweep.everyFault(shopping, { faults: ['cut', 'reset'] }));

test('requests that are only slow keep their connections', async ({ shop, wire }) => {
  const toNotFake = ['setImmediate', 'performance'];
  vi.useFakeTimers({ fakeNodeBuiltins: true, shouldAdvanceTime: true, toNotFake });
  const { database, ask, allBeginPaying, finishAll } = open(shop, wire);
  // Postgres’s clock cannot be moved on, so it is asked what limits the shop has set.
  const limits = (tx) =>
    tx.execute(`select name from pg_settings where source in ('client', 'session')
      and name ~ '(statement|lock|transaction).*timeout' and setting <> '0'`);
  expect(await ask((em) => em.transactional(limits)), 'A limit ends slow requests').toEqual([]);
  const paying = await allBeginPaying('Ada', 'Ben');
  const saving = wire.holdNext(writes());
  paying[0].goOn();
  await saving.reached;
  wire.note('hours pass, and closing begins, with Ada in a statement and Ben between two');
  vi.advanceTimersByTime(3_600_000);
  const closing = database.close().then(() => wire.openTransactions);
  await wire.settled();
  vi.advanceTimersByTime(3_600_000);
  await wire.settled();
  saving.release();

  expect(await finishAll(paying), 'They were only slow').toEqual(['done', 'done']);
  expect(await wire.finished(closing), 'Closing should wait for open transactions').toBe(0);
});
