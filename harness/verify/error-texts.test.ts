import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import {
  type EntityManager,
  IsolationLevel,
  LockMode,
  defineEntity,
  p,
} from '@mikro-orm/postgresql';
import { asFunction, createContainer } from 'awilix';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { Customer, Order, Product, entities } from '../../katas/shop/entities.ts';
import { outcomeOf, testWith } from '../fixtures/index.ts';
import type { Shop } from '../fixtures/shop.ts';
import type { Address } from '../postgres/address.ts';
import { withConnection } from '../postgres/connect.ts';
import { findPrograms } from '../postgres/embedded-programs.ts';
import { startEmbedded, stopEmbedded } from '../postgres/embedded.ts';
import { type Run, beginRun, removeFolder } from '../postgres/run.ts';
import { provokedTexts } from './error-texts.ts';

const Page = defineEntity({
  name: 'Page',
  properties: { id: p.integer().primary(), title: p.text(), version: p.integer().version() },
});
const test = testWith({ entities: [...entities, Page] });

interface Given {
  shop: Shop;
  em: EntityManager;
  /** The shop's database, past the wire tap. */
  address: Address;
}

const run = (address: Address, sql: string): Promise<unknown> =>
  withConnection(address, (client) => client.query(sql));

async function printedBy(script: string, ...flags: string[]): Promise<string> {
  const args = [...flags, '--eval', script];
  return (await promisify(execFile)(process.execPath, args, { cwd: tmpdir() })).stderr;
}

/** Each gives its text, or fails with it. Customers 1 and 2, order 1 and page 1 exist. */
const provocations: Record<string, (given: Given) => Promise<unknown>> = {
  // MikroORM, and Kysely beneath it
  'Using global EntityManager instance methods for context specific actions is disallowed': ({
    shop,
  }) => shop.orm.em.findAll(Order),
  'Transaction is already committed': async ({ em }) => {
    const escaped = await em.transactional(async (tx) => tx);
    await escaped.findAll(Order);
  },
  'Transaction is already rolled back': async ({ em }) => {
    await em.begin();
    const query = em.createQueryBuilder(Order);
    await em.rollback();
    await query.execute();
  },
  'driver has already been destroyed': async ({ shop, em }) => {
    await em.findAll(Order);
    const kysely = em.getKysely();
    await shop.orm.close();
    await kysely.startTransaction().execute();
  },
  'You cannot call em.flush() from inside lifecycle hook handlers': async ({ shop }) => {
    const orm = shop.newOrm({ subscribers: [{ afterCreate: ({ em }) => em.flush() }] });
    const em = orm.em.fork();
    em.create(Product, { name: 'Mug' });
    await em.flush();
  },
  'An open transaction is required for this operation': ({ em }) =>
    em.findOne(Order, 1, { lockMode: LockMode.PESSIMISTIC_WRITE }),
  'not initialized': async ({ em }) => (await em.findOneOrFail(Order, 1)).lines.getItems(),
  'The optimistic lock on entity': async ({ shop, em }) => {
    (await em.findOneOrFail(Page, 1)).title = 'Welcome';
    await shop.change('page', 1, { version: 2 });
    await em.flush();
  },
  'The optimistic lock failed, version': ({ em }) =>
    em.findOne(Page, 1, { lockMode: LockMode.OPTIMISTIC, lockVersion: 2 }),

  // Postgres
  'deadlock detected': async ({ shop }) => {
    const [first, second] = [shop.newContext(), shop.newContext()];
    const lock = (em: EntityManager, id: number) =>
      em.findOne(Customer, id, { lockMode: LockMode.PESSIMISTIC_WRITE });
    await Promise.all([first.begin(), second.begin()]);
    await Promise.all([lock(first, 1), lock(second, 2)]);
    const outcomes = await Promise.all([outcomeOf(lock(first, 2)), outcomeOf(lock(second, 1))]);
    await Promise.all([first.rollback(), second.rollback()]);
    return outcomes.find((outcome) => typeof outcome === 'string');
  },
  'could not serialize access due to concurrent update': ({ shop, em }) =>
    em.transactional(
      async (tx) => {
        (await tx.findOneOrFail(Customer, 1)).credit += 100;
        await shop.change('customer', 1, { credit: 500 });
      },
      { isolationLevel: IsolationLevel.REPEATABLE_READ },
    ),
  'violates foreign key constraint': ({ em }) =>
    em.transactional(async (tx) => {
      const customer = await tx.insert(Customer, { name: 'Cy' });
      await tx.fork().insert(Order, { customer });
    }),
  'savepoint "trx2" does not exist': ({ em }) =>
    em.transactional(async (tx) => {
      const nested = Promise.withResolvers<void>();
      const first = tx.transactional(() => nested.promise);
      const second = tx.transactional((inner) =>
        inner.transactional(async () => {
          nested.resolve();
          await first;
        }),
      );
      await second;
    }),
  'canceling statement due to statement timeout': ({ address }) =>
    withConnection(address, async (holder) => {
      await holder.query('begin; lock table customer');
      await run(address, 'set statement_timeout = 10; select from customer');
    }),
  'idle in transaction': async ({ shop, em }) => {
    await em.begin();
    const rows = await shop.sql(
      'select state from pg_stat_activity where datname = current_database()',
    );
    await em.rollback();
    return JSON.stringify(rows);
  },
  'terminating connection due to idle-in-transaction timeout': ({ address }) =>
    withConnection(address, async (client) => {
      const ended = once(client, 'error');
      await client.query('set idle_in_transaction_session_timeout = 10; begin');
      return ended;
    }),
  'terminating connection due to administrator command': ({ address }) =>
    run(address, 'select pg_terminate_backend(pg_backend_pid())'),
  'unrecognized configuration parameter': ({ em }) =>
    em.execute("select current_setting('app.tenant')"),

  // pg
  'timeout exceeded when trying to connect': async ({ shop }) => {
    // The same limit covers the first login, which a busy machine must have time for.
    const orm = shop.newOrm({ pool: { max: 1 }, driverOptions: { connectionTimeoutMillis: 1000 } });
    await orm.em.fork().transactional((tx) => tx.fork().findAll(Order));
  },
  'Query read timeout': ({ shop, address }) =>
    withConnection(address, async (holder) => {
      await holder.query('begin; lock table customer');
      await shop
        .newOrm({ driverOptions: { query_timeout: 10 } })
        .em.fork()
        .findAll(Customer);
    }),
  'Client has encountered a connection error and is not queryable': ({ address }) =>
    withConnection(address, async (client) => {
      const broken = once(client, 'error');
      await outcomeOf(client.query('select pg_terminate_backend(pg_backend_pid())'));
      await broken;
      await client.query('select 1');
    }),
  'Cannot use a pool after calling end on the pool': async ({ address }) => {
    const pool = new pg.Pool(address);
    await pool.end();
    await pool.query('select 1');
  },

  // awilix
  'has a shorter lifetime than its ancestor': async ({ em }) =>
    createContainer({ strict: true })
      .register({
        em: asFunction(() => em).scoped(),
        prices: asFunction((cradle: Pick<Given, 'em'>) => cradle.em).singleton(),
      })
      .resolve('prices'),
  'Container has been disposed': async ({ em }) => {
    const scope = createContainer()
      .register({ em: asFunction(() => em).scoped() })
      .createScope();
    await scope.dispose();
    scope.resolve('em');
  },

  // Node
  'JavaScript heap out of memory': () =>
    printedBy('for (const rows = []; ; ) rows.push(Array(1e5).fill(0))', '--max-old-space-size=16'),
  'Invalid string length': () => printedBy('for (let csv = "id"; ; ) csv += csv'),
  'Possible EventEmitter memory leak detected': () =>
    printedBy('for (let n = 0; n < 11; n++) process.on("flush", () => {})'),
};

test.for(Object.entries(provocations))('%s', async ([text, provoke], { shop, database }) => {
  await shop.add('customer', { name: 'Ada' });
  await shop.add('customer', { name: 'Ben' });
  await shop.add('order', { customerId: 1 });
  await shop.add('page', { title: 'Home' });

  const outcome = await outcomeOf(
    provoke({ shop, em: shop.newContext(), address: database.address }),
  );

  expect(String(outcome)).toContain(text);
});

/** These fill the server, or need roles and settings that the shared one must not be given. */
describe('on a small server of its own', () => {
  let own: Run;
  let server: Address;

  beforeAll(async () => {
    const wanted = process.env.KATA_POSTGRES_PROGRAMS;
    own = await beginRun();
    server = await startEmbedded(own, wanted);
    await withConnection(server, async (client) => {
      await client.query(`create role app login password '${server.password}'`);
      await client.query('alter system set max_connections = 5');
      await client.query('alter system set max_prepared_transactions = 0');
    });
    const home = join(own.folder, 'postgres');
    const programs = await findPrograms(own.folder, wanted);
    await programs.run('pg_ctl', [
      'restart',
      '--pgdata',
      join(home, 'data'),
      '--log',
      join(home, 'log'),
    ]);
  });

  afterAll(async () => {
    await stopEmbedded(own, process.env.KATA_POSTGRES_PROGRAMS);
    await removeFolder(own);
  });

  /** Opens one connection within another, until the server refuses. */
  const fill = (address: Address): Promise<unknown> => withConnection(address, () => fill(address));

  const ownProvocations = {
    'new row violates row-level security policy': () =>
      run(
        server,
        `create table note (id int); alter table note enable row level security;
           grant insert on note to app; set role app; insert into note values (1)`,
      ),
    'prepared transactions are disabled': () => run(server, "begin; prepare transaction 'gift'"),
    'remaining connection slots are reserved': () => fill({ ...server, user: 'app' }),
    'sorry, too many clients already': () => fill(server),
  };

  test.for(Object.entries(ownProvocations))('%s', async ([text, provoke]) => {
    expect(await outcomeOf(provoke())).toContain(text);
  });

  test('these are all the texts that verify takes as seen', () => {
    expect(Object.keys({ ...provocations, ...ownProvocations })).toEqual(provokedTexts);
  });
});
