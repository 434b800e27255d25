import { Migrator } from '@mikro-orm/migrations';
import { type MigrationObject, MikroORM, type Options } from '@mikro-orm/postgresql';
import { Product } from './entities.ts';

/** Any number will do, if every release uses the same one and nothing else does. */
const migrationLock = 7_301_946;

/** Every instance of the shop starts with this. It returns an ORM whose tables are ready for use. */
export async function startShop(
  migrations: MigrationObject[],
  database: Partial<Options>,
): Promise<MikroORM> {
  const orm = await MikroORM.init({
    ...database,
    entities: [Product],
    extensions: [Migrator],
    migrations: {
      migrationsList: migrations,
      // An instance's file system is read-only, so there is no snapshot.
      snapshot: false,
      // With this, `up()` looks for its history table in our transaction, and not beside it.
      includeWildcardSchema: true,
    },
  });
  try {
    await migrate(orm);
    return orm;
  } catch (error) {
    await orm.close();
    throw error;
  }
}

async function migrate(orm: MikroORM): Promise<void> {
  // Otherwise `up()` may check this on a second connection, while we hold the lock.
  await orm.schema.ensureDatabase();
  await orm.em.fork().transactional(async (tx) => {
    // Instances take turns, and each reads the history only when its turn has come.
    await tx.execute('select pg_advisory_xact_lock(?)', [migrationLock]);
    // Readers queue behind a statement that waits for a table, so from here on a wait is short.
    await tx.execute("set local lock_timeout = '250ms'");
    // On this connection, the migrations have that limit, and cannot outlive the lock.
    await orm.migrator.up({ transaction: tx.getTransactionContext() });
  });
}
