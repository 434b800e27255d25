// What docs/poolers.md and the solutions say of PgBouncer. The tap is between it and Postgres.
import { AsyncResource } from 'node:async_hooks';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import pg from 'pg';
import { beforeAll, describe, expect, onTestFinished } from 'vitest';
import { adasBasket, books, outcomeOf, soldOnce, testWith } from '#fixtures';
import { Job } from '../../katas/03-concurrency/double-claim/entities.ts';
import {
  cardEntities,
  shopEntities,
} from '../../katas/05-transactions/two-phase-commit/entities.ts';
import { driverOptions } from '../../katas/06-retries/ambiguous-commit/connection.ts';
import { Customer } from '../../katas/shop/entities.ts';
import { loadCatalogue } from '../course/catalogue.ts';
import { writeFiles } from '../course/files.ts';
import { findKata } from '../course/naming.ts';
import { courseRoot } from '../course/paths.ts';
import { solutionOf } from '../course/solution.ts';
import { otherFixesOf } from '../course/variants.ts';
import { connect } from '../postgres/connect.ts';
import { eventually } from '../testing/eventually.ts';
import { pgBouncerPath, secondPool, startPgBouncer } from '../testing/pgbouncer.ts';
import { scratchFolder } from '../testing/scratch.ts';

const test = testWith(
  { name: 'shop', entities: shopEntities },
  { name: 'cards', entities: cardEntities, options: { contextName: 'cards' } },
).extend({
  // It ends before the tap, which would wait in vain for another process's sockets to be still.
  pooled: async ({ shop, wire }, use) => {
    const started = [];
    await use(async (settings, server = wire.address) => {
      const pooler = await startPgBouncer({ ...server, database: shop.databaseName }, settings);
      started.push(pooler);
      const options = { host: pooler.address.host, port: pooler.port, logger: () => {} };
      return {
        ...pooler,
        options,
        orm: (more) => shop.newOrm({ ...options, ...more }),
        client: () => opened(pooler.address),
      };
    });
    for (const pooler of started) await pooler.stop();
  },
});

/** A timeout, in PgBouncer's seconds, that has passed whenever it next looks. */
const atOnce = 0.001;

let katas;

/** Imports a file of a kata's solution, or of one of its other fixes, after any `edit`. */
function solved(slug, file, { also, edit = (files) => files } = {}) {
  const kata = findKata(katas, slug);
  const fix = also ? otherFixesOf(kata).find((it) => it.name === `also/${also}`) : solutionOf(kata);
  const [root, folder] = [scratchFolder(), join('katas', kata.path)];
  writeFiles(join(root, folder), edit({ ...kata.starter, ...fix.files }));
  // Entities stay the course's own, which are those that the test's ORMs know.
  for (const shared of ['node_modules', 'katas/shop']) {
    symlinkSync(join(courseRoot, shared), join(root, shared), 'junction');
  }
  if (kata.starter['entities.ts']) {
    const original = JSON.stringify(join(courseRoot, folder, 'entities.ts'));
    writeFiles(join(root, folder), { 'entities.ts': `export * from ${original};` });
  }
  return import(join(root, folder, file));
}

async function opened(address) {
  const client = await connect(address);
  onTestFinished(() => client.end());
  return client;
}

/** Takes the server connection that was used last, so that other clients get another. */
async function occupy(pooler) {
  const client = await pooler.client();
  await client.query('begin');
  return client;
}

/** A pooler that gives each transaction another server connection than the last. */
async function rotating(pooled) {
  const pooler = await pooled({ server_round_robin: 1 });
  for (const client of [await occupy(pooler), await occupy(pooler)]) await client.query('end');
  return pooler;
}

async function locked(database, table) {
  const holder = await opened(database.address);
  await holder.query(`begin; lock table ${table}`);
  return holder;
}

const valueOf = async (em, sql) => Object.values(await em.execute(sql, [], 'get'))[0];
const errorOf = (work) => work.then(() => undefined).catch((error) => error);
const fromPooler = (message) => ({ code: '08P01', message: expect.stringContaining(message) });
const poolOf = (orm) => orm.em.getConnection().getNativeClient();

const blocked = (shop) =>
  shop.sql(`select pid from pg_stat_activity
             where datname = current_database() and cardinality(pg_blocking_pids(pid)) > 0`);
const untilBlocked = (shop) => eventually(async () => expect(await blocked(shop)).toHaveLength(1));
const untilLogged = (pooler, text) => eventually(() => expect(pooler.log()).toContain(text));

describe.runIf(pgBouncerPath)('behind PgBouncer, in transaction mode', () => {
  beforeAll(() => void (katas = loadCatalogue(courseRoot)));

  describe('session state', () => {
    test('a setting and a temporary table pass to another process', async ({ pooled }) => {
      const pooler = await pooled();
      const first = pooler.orm({ pool: { max: 1 } });
      await first.em.execute("set app.customer_id = '1'; create temporary table basket ()");
      await first.close();

      const { em } = pooler.orm({ pool: { max: 1 } });
      const setting = "select current_setting('app.customer_id', true)";
      expect(await valueOf(em, setting)).toBe('1');
      expect(await em.execute('select from basket')).toEqual([]);

      await occupy(pooler);
      expect(await valueOf(em, setting), 'Nor does it follow a connection').toBeNull();
    });

    test.for([
      ['set local', undefined, '1'],
      ['fork({ session })', 'session-option', '1'],
      ["sessionContext: 'connection'", 'set-on-every-loan', '2'],
    ])('whose request it is, with %s', async ([, also, seen], { pooled, shop }) => {
      const { Accounts } = await solved('session-state-leak', 'accounts.ts', { also });
      const options = { ...shop.ormOptions, ...(await pooled()).options };
      const who = (em) => valueOf(em, "select current_setting('app.customer_id', true)");
      const bens = new Accounts(options);
      // Ben is served after Ada has borrowed her connection, and before she uses it.
      const onReserveConnection = AsyncResource.bind(() => bens.serve({ customerId: 2 }, who));
      const adas = new Accounts({ ...options, onReserveConnection });

      expect(await adas.serve({ customerId: 1 }, who)).toBe(seen);
      await Promise.all([adas.orm.close(), bens.orm.close()]);
    });

    test('a notification can be sent, and is not received', async ({ pooled, shop, database }) => {
      const pooler = await pooled();
      const [behind, direct] = [await pooler.client(), await opened(database.address)];
      const heard = [];
      behind.on('notification', (it) => heard.push(it));
      await behind.query('listen news');

      await shop.sql('notify news');
      await untilLogged(pooler, "got packet 'A' from server when not linked");
      await behind.query('select');
      expect(heard).toEqual([]);

      await direct.query('listen sales');
      await Promise.all([once(direct, 'notification'), behind.query('notify sales')]);
    });

    test('a named statement is lost, and MikroORM names none', async ({ pooled }) => {
      const pooler = await pooled();
      const { em } = pooler.orm();
      await em.fork().findOne(Customer, 1);
      expect(await em.execute('select from pg_prepared_statements')).toEqual([]);

      const [client, statement] = [await pooler.client(), { name: 'one', text: 'select 1' }];
      await client.query(statement);
      await occupy(pooler);
      await expect(client.query(statement)).rejects.toThrow('statement "one" does not exist');
    });
  });

  describe('locks', () => {
    test('a session’s lock is shared, and outlives its process', async ({ pooled, shop }) => {
      const pooler = await pooled();
      const [first, second] = [1, 2].map(() => pooler.orm({ pool: { max: 1 } }));

      expect(await valueOf(first.em, 'select pg_try_advisory_lock(7)')).toBe(true);
      expect(await valueOf(second.em, 'select pg_try_advisory_lock(7)')).toBe(true);
      await occupy(pooler);
      expect(await valueOf(first.em, 'select pg_advisory_unlock(7)')).toBe(false);

      await Promise.all([first.close(), second.close()]);
      expect(await shop.sql('select pg_try_advisory_xact_lock(7) as got')).toEqual([
        { got: false },
      ]);
    });

    test('a transaction’s lock excludes others until it ends', async ({ pooled, shop }) => {
      const pooler = await pooled();
      const lock = (em) => valueOf(em, 'select pg_try_advisory_xact_lock(7)');
      const rival = pooler.orm().em;

      await pooler
        .orm()
        .em.fork()
        .transactional(async (tx) => {
          expect([await lock(tx), await lock(rival.fork())]).toEqual([true, false]);
        });
      expect(await shop.sql('select pg_try_advisory_xact_lock(7) as got')).toEqual([{ got: true }]);
    });

    test.for([
      ['a transaction’s lock', undefined, 'busy'],
      ['a session’s lock on a connection of its own', 'own-connection', 'done'],
    ])('stranded-lock’s second run, with %s', async ([, also, outcome], { pooled }) => {
      const { runAlone } = await solved('stranded-lock', 'run-alone.ts', { also });
      const pooler = await pooled();
      const run = (job) => runAlone(pooler.orm(), 'payout', job);
      const rival = AsyncResource.bind(() => run(async () => {}));
      let second;

      expect(await run(async () => (second = await rival()))).toBe('done');

      expect(second).toBe(outcome);
      expect(await rival()).toBe('done');
    });

    test('double-claim’s workers take a job and a session each', async ({ pooled, shop }) => {
      const { runNextJob } = await solved('double-claim', 'worker.ts');
      const pooler = await pooled({ default_pool_size: 2 });
      const orm = pooler.orm({ entities: [Job] });
      await shop.sql(await orm.schema.getCreateSchemaSQL({ wrap: false }));
      for (const task of ['a', 'b']) await shop.add('job', { task });
      const [taken, courier] = [[], Promise.withResolvers()];
      const perform = (_id, task) => (taken.push(task), courier.promise);

      const workers = Promise.all([1, 2, 3].map(() => runNextJob(orm, perform)));
      await eventually(() => expect(taken.toSorted()).toEqual(['a', 'b']));
      await eventually(async () => expect(await pooler.waiting()).toBe(1));
      courier.resolve();

      expect((await workers).toSorted()).toEqual(['done', 'done', 'idle']);
    });
  });

  describe('timeouts', () => {
    const parameters = {
      statement_timeout: 60_000,
      lock_timeout: 60_000,
      idle_in_transaction_session_timeout: 60_000,
      options: '-c search_path=shop',
    };

    test('startup parameters are refused', async ({ pooled }) => {
      const pooler = await pooled();
      for (const [name, value] of Object.entries(parameters)) {
        const { em } = pooler.orm({ driverOptions: { [name]: value } });
        expect(await errorOf(em.execute('select'))).toMatchObject(
          fromPooler(`unsupported startup parameter: ${name}`),
        );
      }
    });

    test('one that PgBouncer ignores sets no limit', async ({ pooled }) => {
      const settings = { ignore_startup_parameters: 'statement_timeout' };
      const pooler = await pooled(settings);
      const { em } = pooler.orm({ driverOptions: { statement_timeout: 60_000 } });

      expect(await valueOf(em, 'show statement_timeout')).toBe('0');
    });

    test('a role’s limits reach new server connections only', async ({ pooled, shop }) => {
      const pooler = await pooled();
      const { em } = pooler.orm();
      const role = `alter role current_user in database ${shop.databaseName}`;
      const limits = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'];
      await em.execute('select');
      try {
        for (const limit of limits) await shop.sql(`${role} set ${limit} = '1min'`);
        expect(await valueOf(em, 'show statement_timeout')).toBe('0');
        await occupy(pooler);
        for (const limit of limits) expect(await valueOf(em, `show ${limit}`)).toBe('1min');
      } finally {
        await shop.sql(`${role} reset all`);
      }
    });

    test('runaway-query’s limit stops a report', async ({ pooled, database }) => {
      const { salesReport } = await solved('runaway-query', 'sales-report.ts');
      const { em } = (await pooled()).orm();
      await locked(database, 'product');

      const report = salesReport(em, { signal: new AbortController().signal, timeLimitMs: 50 });

      await expect(report).rejects.toThrow('canceling statement due to statement timeout');
      expect(await valueOf(em, 'show statement_timeout')).toBe('0');
    });

    test('PgBouncer’s query_timeout leaves the query running', async ({
      pooled,
      shop,
      database,
    }) => {
      // With no tap, so that Postgres itself sees the connection close.
      const pooler = await pooled({}, database.address);
      await locked(database, 'product');
      const failure = errorOf(pooler.orm().em.execute('select from product'));
      await untilBlocked(shop);

      await pooler.set('query_timeout', atOnce);

      expect(await failure).toMatchObject(fromPooler('query timeout'));
      expect(await blocked(shop)).toHaveLength(1);
    });
  });

  describe('cancelling', () => {
    test('cancel query does not name the report’s process', async ({
      pooled,
      shop,
      wire,
      database,
    }) => {
      const { salesReport } = await solved('runaway-query', 'sales-report.ts');
      const { em } = (await pooled()).orm();
      const [migration, caller] = [await locked(database, 'product'), new AbortController()];
      const report = errorOf(salesReport(em, { signal: caller.signal, timeLimitMs: 600_000 }));
      await untilBlocked(shop);
      const [{ pid }] = await blocked(shop);

      caller.abort();
      const cancels = () => wire.statements(/pg_cancel_backend/);
      await eventually(() => expect(cancels()).toMatchObject([{ finished: true }]));

      expect(cancels()[0].sql).not.toContain(`(${pid})`);
      expect(await blocked(shop)).toEqual([{ pid }]);
      await migration.query('rollback');
      expect(await report).toMatchObject({ message: expect.stringContaining('aborted') });
    });

    test('the protocol’s cancel request is passed on', async ({ pooled, shop, database }) => {
      const pooler = await pooled();
      const client = await pooler.client();
      await locked(database, 'product');
      const failure = errorOf(client.query('select from product'));
      await untilBlocked(shop);

      const request = new pg.Connection().on('error', () => {});
      request.on('connect', () => request.cancel(client.processID, client.secretKey));
      request.connect(pooler.address.port, pooler.address.host);

      expect(await failure).toMatchObject({ code: '57014' });
    });
  });

  describe('pool sizes', () => {
    test('a wait in PgBouncer ends only by its own timeout', async ({ pooled }) => {
      const pooler = await pooled({ default_pool_size: 1 });
      const orm = pooler.orm({ driverOptions: { connectionTimeoutMillis: 60_000 } });

      await orm.em.fork().transactional(async (tx) => {
        const second = errorOf(tx.fork().execute('select'));
        await eventually(async () => expect(await pooler.waiting()).toBe(1));
        // pg has lent both connections, so its own limit no longer applies.
        expect(await poolOf(orm)).toMatchObject({ totalCount: 2, idleCount: 0, waitingCount: 0 });

        await pooler.set('query_wait_timeout', atOnce);
        expect(await second).toMatchObject(fromPooler('query_wait_timeout'));
      });
    });

    test('two ORMs share a pool, unless they name different databases', async ({ pooled }) => {
      const pooler = await pooled({ default_pool_size: 1 });
      const refund = pooler.orm().em.fork();
      await refund.begin();

      const audit = valueOf(pooler.orm().em, 'select 1');
      await eventually(async () => expect(await pooler.waiting()).toBe(1));
      expect(await valueOf(pooler.orm({ dbName: secondPool }).em, 'select 1')).toBe(1);

      await refund.commit();
      expect(await audit).toBe(1);
    });

    test('too many clients are refused', async ({ pooled }) => {
      const pooler = await pooled({ max_client_conn: 1 });
      await pooler.client();

      expect(await errorOf(pooler.orm().em.execute('select'))).toMatchObject(
        fromPooler('no more connections allowed (max_client_conn)'),
      );
    });
  });

  describe('lost connections', () => {
    test('an idle one is replaced, on either side', async ({ pooled, shop }) => {
      const pooler = await pooled();
      const warnings = [];
      const orm = pooler.orm({ pool: { idleTimeoutMillis: 0 }, logger: (it) => warnings.push(it) });
      const pid = await valueOf(orm.em, 'select pg_backend_pid()');

      await shop.sql('select pg_terminate_backend($1)', [pid]);
      await untilLogged(pooler, 'closing because');
      expect(await valueOf(orm.em, 'select 1')).toBe(1);
      expect(warnings).toEqual([]);

      const dropped = once(await poolOf(orm), 'error');
      await pooler.set('client_idle_timeout', atOnce);
      expect((await dropped)[0]).toMatchObject(fromPooler('client_idle_timeout'));
    });

    test('with Postgres away, one statement waits and the next is refused', async ({
      pooled,
      wire,
    }) => {
      const pooler = await pooled();
      const client = await pooler.client();
      wire.tap.close();
      await untilLogged(pooler, 'closing because');

      void errorOf(client.query('select'));
      await untilLogged(pooler, 'connect failed');

      expect(await pooler.waiting()).toBe(1);
      expect(await errorOf(pooler.orm().em.execute('select'))).toMatchObject(
        fromPooler('server login has been failing, try again later (server_login_retry)'),
      );
    });

    describe.for([
      ['keeps its place in the pool', {}, 1],
      ['is given back with the course’s driverOptions', driverOptions, 0],
    ])('one that %s', ([, driverOptions, lent]) => {
      async function expectLent(orm) {
        const pool = await poolOf(orm);
        await eventually(() => expect(pool.totalCount - pool.idleCount).toBe(lent));
      }

      test('after Postgres’s side is cut', async ({ pooled, wire }) => {
        const pooler = await pooled();
        const orm = pooler.orm({ driverOptions });
        wire.cutBefore(/^select 1/);

        const error = await errorOf(orm.em.fork().transactional((tx) => tx.execute('select 1')));

        expect(error).toMatchObject(fromPooler('server conn crashed?'));
        await expectLent(orm);
      });

      test('after BEGIN has waited too long', async ({ pooled }) => {
        const pooler = await pooled({ default_pool_size: 1 });
        const orm = pooler.orm({ driverOptions });
        await occupy(pooler);
        await pooler.set('query_wait_timeout', atOnce);

        const error = await errorOf(orm.em.fork().transactional(async () => {}));

        expect(error).toMatchObject(fromPooler('query_wait_timeout'));
        await expectLent(orm);
      });

      test('after a transaction has been idle too long', async ({ pooled }) => {
        const pooler = await pooled();
        const orm = pooler.orm({ driverOptions });
        const lending = once(await poolOf(orm), 'acquire');
        const em = orm.em.fork();
        await em.begin();
        const dropped = once((await lending)[0], 'error');

        await pooler.set('idle_transaction_timeout', atOnce);

        expect((await dropped)[0]).toMatchObject(fromPooler('idle transaction timeout'));
        await errorOf(em.rollback());
        await expectLent(orm);
      });
    });

    test('shrinking-pool outlasts more losses than it has places', async ({
      pooled,
      shop,
      wire,
    }) => {
      const { Database } = await solved('shrinking-pool', 'database.ts');
      const database = new Database({ ...shop.ormOptions, ...(await pooled()).options });
      const request = () => database.run((em) => em.transactional((tx) => valueOf(tx, 'select 1')));
      wire.cutBefore(/^select 1$/, { times: 4 });

      for (let loss = 0; loss < 4; loss++) await expect(request()).rejects.toThrow();

      expect(await request()).toBe(1);
      await database.close();
    });
  });

  describe('a COMMIT whose reply is lost between Postgres and PgBouncer', () => {
    test('looks like an error from Postgres, though the order is saved', async ({
      pooled,
      shop,
      wire,
    }) => {
      const edit = (files) => ({
        ...files,
        'connection.ts': files['connection.ts'].replace("'08P01',", ''),
      });
      const { placeOrder } = await solved('ambiguous-commit', 'ordering.ts', { edit });
      const { em } = (await pooled()).orm({ driverOptions });
      wire.cutAfter(/^commit/);

      const error = await errorOf(placeOrder(em.fork(), await adasBasket(shop)));

      expect(error).toBeInstanceOf(pg.DatabaseError);
      expect(error).toMatchObject({ code: '08P01', message: 'server conn crashed?' });
      expect(await books(shop)).toEqual(soldOnce);
    });

    test('ambiguous-commit knows its code, and finds the order', async ({ pooled, shop, wire }) => {
      const { placeOrder } = await solved('ambiguous-commit', 'ordering.ts');
      const { em } = (await pooled()).orm({ driverOptions });
      wire.cutAfter(/^commit/);

      expect(await placeOrder(em.fork(), await adasBasket(shop))).toBe(1);
      expect(await books(shop)).toEqual(soldOnce);
    });

    test('black-friday finds the order, or tries again', async ({ pooled, shop, wire }) => {
      const { em } = (await pooled()).orm({ driverOptions });
      const { customerId, ...basket } = await adasBasket(shop);
      async function buy() {
        const { Checkout, Stock, Wallet } = await solved('black-friday', 'all.ts', {
          edit: (files) => ({
            ...files,
            'all.ts': ['checkout', 'stock', 'wallet']
              .map((it) => `export * from './${it}.ts';`)
              .join('\n'),
          }),
        });
        const needs = { store: 'house', customerId, stock: new Stock(), wallet: new Wallet() };
        return outcomeOf(new Checkout({ em: em.fork(), ...needs }).buy(basket));
      }

      wire.cutAfter(/^commit/);
      expect(await buy()).toBeTypeOf('number');
      expect(await books(shop)).toEqual(soldOnce);

      wire.cutBefore(/^commit/);
      expect(await buy()).toBeTypeOf('number');
      expect(await books(shop)).toMatchObject({ orders: 2, credit: 1000 });
    });
  });

  describe('cursors and streams', () => {
    test.for([
      ['batches', undefined],
      ['a cursor in a transaction', 'declare-a-cursor'],
    ])('buffered-export works with %s', async ([, also], { pooled, shop }) => {
      const { exportOrders } = await solved('buffered-export', 'order-export.ts', { also });
      const pooler = await rotating(pooled);
      await shop.add('customer', { name: 'Ada' });
      await shop.sql('insert into "order" (customer_id) select 1 from generate_series(1, 1200)');
      let csv = '';
      const response = new Writable({ write: (line, _, done) => done(void (csv += line)) });

      await exportOrders(pooler.orm().em.fork(), response);

      expect(csv.trim().split('\n')).toHaveLength(1201);
    });

    test('em.stream keeps a server connection to its end', async ({ pooled, shop }) => {
      const pooler = await pooled({ default_pool_size: 1 });
      await shop.sql("insert into customer (name) select 'Ada' from generate_series(1, 300)");
      const { em } = pooler.orm();
      const stream = em.fork().stream(Customer);
      await stream.next();

      const other = valueOf(em.fork(), 'select 1');
      await eventually(async () => expect(await pooler.waiting()).toBe(1));

      expect(await Array.fromAsync(stream)).toHaveLength(299);
      expect(await other).toBe(1);
    });

    test('a cursor with hold is lost', async ({ pooled }) => {
      const pooler = await pooled();
      const { em } = pooler.orm({ pool: { max: 1 } });
      await em.execute('declare orders cursor with hold for select 1');
      await occupy(pooler);

      await expect(em.execute('fetch orders')).rejects.toThrow('cursor "orders" does not exist');
    });
  });

  test('two-phase-commit works, but waits for a full pooler', async ({
    pooled,
    shop,
    secondShop,
    wire,
    database,
  }) => {
    const { redeem } = await solved('two-phase-commit', 'redeem.ts');
    const pooler = await pooled({ default_pool_size: 1 });
    const dbs = { shop: pooler.orm(), cards: secondShop.newOrm(pooler.options) };
    const ada = await shop.add('customer', { name: 'Ada' });
    const card = await secondShop.add('gift_card', { balance: 5000 });
    const claim = { cardId: card.id, customerId: ada.id, amount: 100 };
    const delay = await locked(database, 'redemption');
    const first = redeem(dbs, claim);
    await untilBlocked(shop);
    const second = errorOf(redeem(dbs, claim));
    await untilBlocked(secondShop);

    await delay.query('rollback');
    await eventually(async () => expect(await pooler.waiting()).toBe(1));
    expect(wire.statements(/^commit prepared/)).toEqual([]);

    // As its lock_timeout would, five seconds later.
    const [{ pid }] = await blocked(secondShop);
    await secondShop.sql('select pg_cancel_backend($1)', [pid]);
    await Promise.all([first, second]);
    expect(await shop.get('customer', ada.id)).toMatchObject({ credit: 100 });
    expect(await secondShop.get('gift_card', card.id)).toMatchObject({ balance: 4900 });
  });

  describe('migrations', () => {
    test('schema-drift takes its baseline and migrates', async ({ pooled, shop }) => {
      const { startService } = await solved('schema-drift', 'start-up.ts');
      const { accountsV2 } = await solved('schema-drift', 'releases.ts');
      const pooler = await rotating(pooled);
      await shop.sql('alter table customer add address varchar(255)');
      await shop.add('customer', { name: 'Ada', address: '1 Mill Lane' });

      await (await startService(accountsV2, { ...shop.ormOptions, ...pooler.options })).close();

      expect(await shop.all('customer')).toMatchObject([{ deliveryAddress: '1 Mill Lane' }]);
      expect(await shop.all('accounts_migrations')).toHaveLength(2);
    });

    /** Starts two instances of release 2 on release 1's tables, and lets both ask for their turn. */
    async function deploy(pooler, shop, edit) {
      const { startShop } = await solved('racing-migrations', 'start-up.ts', { edit });
      const { release1, release2 } = await solved('racing-migrations', 'releases.ts');
      const start = (release) =>
        startShop(release, { ...shop.ormOptions, ...pooler.options }).then((orm) => orm.close());
      await shop.sql('drop table product cascade');
      await start(release1);
      // The solution's own lock.
      await shop.sql('select pg_advisory_lock(7301946)');
      const starts = [start(release2), start(release2)].map(errorOf);
      await eventually(async () => expect(await blocked(shop)).toHaveLength(2));
      await shop.sql('select pg_advisory_unlock(7301946)');
      return starts;
    }

    test('racing-migrations migrates once, with no session to spare', async ({ pooled, shop }) => {
      const pooler = await pooled({ default_pool_size: 2 });

      expect(await Promise.all(await deploy(pooler, shop))).toEqual([undefined, undefined]);

      expect(await shop.all('product')).toMatchObject([{ price: 2500 }]);
      expect(await valueOf(pooler.orm().em, 'show lock_timeout')).toBe('0');
    });

    test('without its option, the migrator waits for a second session', async ({
      pooled,
      shop,
    }) => {
      const pooler = await pooled({ default_pool_size: 2 });
      const starts = await deploy(pooler, shop, (files) => ({
        ...files,
        'start-up.ts': files['start-up.ts'].replace('includeWildcardSchema: true,', ''),
      }));
      await eventually(async () => expect(await pooler.waiting()).toBe(1));
      expect(await blocked(shop)).toHaveLength(1);

      await pooler.set('query_wait_timeout', atOnce);

      expect(await Promise.all(starts)).toContainEqual(
        expect.objectContaining(fromPooler('query_wait_timeout')),
      );
    });
  });
});
