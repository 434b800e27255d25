import { createHash } from 'node:crypto';
import pg from 'pg';
import { codeOf } from '../basics/setup-error.ts';
import type { Address } from './address.ts';
import { connect, withConnection } from './connect.ts';
import type { Run } from './run.ts';
import {
  dropEverythingSql,
  emptyingSql,
  endOtherSessions,
  fingerprintSql,
  rollBackPrepared,
} from './scrub.ts';

/** A lock that kata code has leaked must fail the test that meets it, not hang it. */
const lockPatience = '2s';

export function databasePrefix(run: Run): string {
  return `kata_${run.id}_`;
}

/** How a database was last built. It is kept as the database's comment, for the next worker. */
interface Build {
  schema: string;
  fingerprint: string;
  emptying: string;
}

/** One of the run's databases, held by one user at a time and cleaned between tests. */
export class Database {
  readonly address: Address;
  /** A direct connection. Its session holds the lease, so a killed worker gives it back. */
  readonly client: pg.Client;

  private constructor(address: Address, client: pg.Client) {
    this.address = address;
    this.client = client;
  }

  /** Takes the first database of the run that nobody holds, and creates it if need be. */
  static async lease(server: { run: Run; address: Address }): Promise<Database> {
    for (let slot = 1; ; slot++) {
      const address = { ...server.address, database: `${databasePrefix(server.run)}${slot}` };
      const client = await connectOrCreate(server.address, address);
      const { rows } = await client.query<{ taken: boolean }>(
        `select pg_try_advisory_lock(hashtext('context-katas'), 0) as taken,
                set_config('lock_timeout', '${lockPatience}', false)`,
      );
      if (rows[0]?.taken) return new Database(address, client);
      await client.end();
    }
  }

  /** Ends what the last test left running, but for the `spared` pids, and leaves empty tables. */
  async clean(schemaSql: string, spared: number[] = []): Promise<void> {
    await endOtherSessions(this.client, spared);
    await rollBackPrepared(this.client);
    const schema = createHash('sha256').update(schemaSql).digest('hex');
    const { fingerprint, build } = await this.#inspect();
    if (build?.schema === schema && build.fingerprint === fingerprint) {
      await this.client.query(build.emptying);
    } else {
      await this.#rebuild(schemaSql, schema);
    }
  }

  async release(): Promise<void> {
    await this.client.end();
  }

  async #inspect(): Promise<{ fingerprint: string; build: Build | null }> {
    const { rows } = await this.client.query<{ fingerprint: string; build: Build | null }>({
      name: 'inspect',
      text: `select ${fingerprintSql} as fingerprint,
                    shobj_description(oid, 'pg_database')::json as build
               from pg_database where datname = current_database()`,
    });
    return rows[0] ?? { fingerprint: '', build: null };
  }

  async #rebuild(schemaSql: string, schema: string): Promise<void> {
    await this.client.query(`${dropEverythingSql}; ${schemaSql}`);
    const { fingerprint } = await this.#inspect();
    const build: Build = { schema, fingerprint, emptying: await emptyingSql(this.client) };
    await this.client.query(
      `comment on database ${this.address.database} is ${pg.escapeLiteral(JSON.stringify(build))}`,
    );
  }
}

async function connectOrCreate(server: Address, database: Address): Promise<pg.Client> {
  try {
    return await connect(database);
  } catch (error) {
    if (codeOf(error) !== '3D000') throw error;
  }
  try {
    // Nobody can be connected to template0, which would make the copy fail.
    await withConnection(server, (client) =>
      client.query(`create database ${database.database} template template0 encoding 'UTF8'`),
    );
  } catch (error) {
    const anotherWorkerDid = ['42P04', '23505'].includes(codeOf(error) ?? '');
    if (!anotherWorkerDid) throw error;
  }
  return connect(database);
}
