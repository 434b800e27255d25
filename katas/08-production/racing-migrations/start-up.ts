import { Migrator } from '@mikro-orm/migrations';
import { type MigrationObject, MikroORM, type Options } from '@mikro-orm/postgresql';
import { Product } from './entities.ts';

/** Every instance of the shop starts with this. It returns an ORM whose tables are ready for use. */
export async function startShop(
  migrations: MigrationObject[],
  database: Partial<Options>,
): Promise<MikroORM> {
  const orm = await MikroORM.init({
    ...database,
    entities: [Product],
    extensions: [Migrator],
    // An instance's file system is read-only, so there is no snapshot.
    migrations: { migrationsList: migrations, snapshot: false },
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
  await orm.migrator.up();
}
