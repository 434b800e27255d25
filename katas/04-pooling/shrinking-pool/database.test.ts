import { expect, onTestFinished } from 'vitest';
import { outcomeOf, scenario, test, writes } from '#fixtures';
import { AuditEntry } from '../../shop/entities.ts';
import { Database } from './database.ts';

const lost = /^failed.*(terminating connection|terminated unexpectedly|not queryable|ECONNRESET)/s;
const record = (em, actor, action) => em.insert(AuditEntry, { actor, action });
const visit = (name) => (em) => record(em, name, 'visits').then(() => 'done');

function open(shop, wire) {
  const database = new Database(shop.ormOptions);
  const ask = (work) => outcomeOf(database.run(work));

  /** Begins a transaction, which stays open until `finish` is called. */
  async function beginPaying(name) {
    wire.note(`${name} begins to pay`);
    const [begun, mayFinish] = [Promise.withResolvers(), Promise.withResolvers()];
    async function pay(tx) {
      begun.resolve(await tx.execute('select pg_backend_pid() as pid', [], 'get'));
      await mayFinish.promise;
      await record(tx, name, 'pays');
      return 'done';
    }
    const outcome = ask((em) => em.transactional(pay));
    void outcome.then((it) => wire.note(`${name} is told "${it}"`));
    const complaint = `${name} should get a connection, as only ${wire.openConnections} are open`;
    const session = await wire.finished(Promise.race([begun.promise, outcome]), complaint);
    expect(session, complaint).toEqual({ pid: expect.any(Number) });
    function finish() {
      mayFinish.resolve();
      return outcome;
    }
    return { pid: session.pid, finish };
  }

  async function allBeginPaying(...names) {
    const requests = [];
    for (const name of names) requests.push(await beginPaying(name));
    return requests;
  }
  const finishAll = (requests) => wire.finished(Promise.all(requests.map((it) => it.finish())));

  /** Has Postgres end the sessions that these requests used, as it does when it shuts down. */
  async function endSessions(requests) {
    wire.note(`Postgres ends ${requests.length} of the shop’s sessions`);
    const end = `select pg_terminate_backend(pid) from pg_stat_activity
      where pid = any ($1) and datname = current_database()`;
    const pids = requests.map(({ pid }) => pid);
    while ((await shop.sql(end, [pids])).length > 0) await wire.settled();
    await wire.settled();
  }
  return { database, ask, allBeginPaying, finishAll, endSessions };
}

test('requests share three connections', async ({ shop, wire }) => {
  const { database, ask, allBeginPaying, finishAll } = open(shop, wire);
  const warnings = [];
  const onWarning = ({ name }) => warnings.push(name);
  process.on('warning', onWarning);
  onTestFinished(() => void process.off('warning', onWarning));

  const paying = await allBeginPaying('Ada', 'Ben', 'Cy');
  const waiting = ask(visit('Dee'));
  await wire.settled();
  expect(await finishAll(paying), 'Nothing has gone wrong').toEqual(['done', 'done', 'done']);
  expect(await wire.finished(waiting), 'Dee’s turn has come').toBe('done');
  for (let count = 0; count < 12; count++) {
    for (const work of [visit(null), (em) => em.transactional(visit(null))]) {
      expect(await wire.finished(ask(work)), 'A visitor must have a name').toMatch(/not-null/);
    }
  }

  expect(wire.connectionsOpened, 'Three connections should serve everyone').toBe(3);
  expect(warnings, 'Listeners should not pile up').not.toContain('MaxListenersExceededWarning');
  await wire.finished(database.close());
});

test('the shop recovers from one failover after another', async ({ shop, wire }) => {
  const { database, allBeginPaying, finishAll, endSessions } = open(shop, wire);

  for (const names of ['Ada Ben Cy', 'Dee Eve Fay']) {
    const paying = await allBeginPaying(...names.split(' '));
    // One is in the middle of a statement, and two are between statements.
    const saving = wire.holdNext(writes());
    void paying[0].finish();
    await saving.reached;
    await endSessions(paying);
    for (const outcome of await finishAll(paying)) {
      expect(outcome, 'A request should hear that it lost its connection').toMatch(lost);
    }
  }

  const paying = await allBeginPaying('Gus', 'Hal', 'Ivy');
  expect(await finishAll(paying), 'Postgres is back').toEqual(['done', 'done', 'done']);
  await wire.finished(database.close(), 'Closing should end');
  await wire.settled();
  expect(wire.openConnections, 'Closing should leave no connection open').toBe(0);
});

test('a waiting request takes the place of one that lost its connection', async ({
  shop,
  wire,
}) => {
  const { database, ask, allBeginPaying, finishAll, endSessions } = open(shop, wire);
  const [ada, ...others] = await allBeginPaying('Ada', 'Ben', 'Cy');
  wire.note('Dee visits');
  const waiting = ask(visit('Dee'));
  await wire.settled();

  await endSessions([ada]);
  await finishAll([ada]);

  expect(await wire.finished(waiting, 'Dee should be served'), 'Ada has gone').toBe('done');
  expect(await finishAll(others), 'Ben and Cy lost nothing').toEqual(['done', 'done']);
  await wire.finished(database.close(), 'Closing should end');
});

/** It has a lone statement, a transaction and a flush, and it puts any failure on record. */
async function checkOut(em, name, outside) {
  try {
    await record(em, name, 'visits');
    await em.transactional(async (tx) => {
      await record(tx, name, 'pays');
      await outside('the card reader', { canFail: false });
    });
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
  await em.transactional((tx) => record(tx, name, 'pays')).finally(() => em.rollback());
  return 'done';
}

/** The slow customers are in their transactions throughout, and leave the callers fewer places. */
const shopping = (slowCustomers, requests) =>
  scenario(async ({ shop, wire, outside, defer }) => {
    const { database, ask, allBeginPaying, finishAll, endSessions } = open(shop, wire);
    defer(() => database.close());
    const slow = await allBeginPaying(...slowCustomers);
    const runs = [];
    const actorFor = (request) => (caller) =>
      database.run((em) => {
        runs.push(caller.name);
        return request(em, caller.name, outside);
      });

    return {
      actors: Object.fromEntries(requests.map(([does, request]) => [does, actorFor(request)])),
      throughout: () => expect(wire.openConnections, 'Three is the limit').toBeLessThanOrEqual(3),
      async check({ calls }) {
        expect(runs, 'No request should be run twice').toEqual([...new Set(runs)]);
        const entries = await shop.all('audit_entry');
        for (const { name, does, outcome, hasFailed, faults } of calls) {
          if (hasFailed && faults.length > 0) {
            expect(outcome, `${name} should hear that the connection was lost`).toMatch(lost);
          } else expect(outcome, `${name} should be served`).toBe('done');
          if (does !== 'checks out' || !runs.includes(name)) continue;
          const last = entries.findLast(({ actor }) => actor === name)?.action;
          expect(last, `${name}’s ending should be on record`).toBe(hasFailed ? 'fails' : 'leaves');
        }
        const next = await allBeginPaying('Zoe');
        const outcomes = new Set(await finishAll([...slow, ...next]));
        expect([...outcomes], 'Nobody else lost a connection').toEqual(['done']);

        await endSessions(next);
        expect(await ask(visit('Zoe')), 'That connection was idle').toBe('done');
      },
    };
  });

const checksOut = ['checks out', checkOut];
const changesMind = ['begins to pay, and thinks better of it', changeMind];

test('wherever the last free connection is lost, another takes its place', ({ sweep }) =>
  sweep.everyFault(shopping(['Xan', 'Yul'], [checksOut, changesMind]), {
    faults: ['cut', 'reset'],
  }));

test('requests that are only slow keep their connections', ({ sweep }) =>
  sweep.crowd(shopping([], [checksOut]), { size: 3 }));
