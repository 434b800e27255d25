import pg from 'pg';
import { harnessApplication } from './connect.ts';

/** Ends every session that a test left in this database, and waits until they are gone. */
export async function endOtherSessions(client: pg.Client, spared: number[] = []): Promise<void> {
  const terminate = {
    name: 'terminate',
    text: `select pg_terminate_backend(pid) from pg_stat_get_activity(null)
            where datid = (select oid from pg_database where datname = current_database())
              and backend_type = 'client backend' and application_name <> $1
              and pid <> all ($2)`,
    values: [harnessApplication, spared],
  };
  while ((await client.query(terminate)).rowCount);
}

/** A prepared transaction outlives its session, and keeps its locks. */
export async function rollBackPrepared(client: pg.Client): Promise<void> {
  const { rows } = await client.query<{ gid: string }>({
    name: 'prepared',
    text: 'select gid from pg_prepared_xacts where database = current_database()',
  });
  for (const { gid } of rows) await client.query(`rollback prepared ${pg.escapeLiteral(gid)}`);
}

/** Objects that did not come with the server have an oid of 16384 or more. */
const catalogues = [
  'pg_namespace where oid >= 16384',
  'pg_class where oid >= 16384',
  'pg_attribute where attrelid >= 16384',
  'pg_constraint where oid >= 16384',
  'pg_trigger where oid >= 16384',
  'pg_type where oid >= 16384',
  'pg_proc where oid >= 16384',
  'pg_rewrite where oid >= 16384',
  'pg_policy',
  'pg_sequence',
  'pg_db_role_setting where setdatabase = (select oid from pg_database where datname = current_database())',
];

/** Changes whenever DDL does: each catalogue row carries the transaction that last wrote it. */
export const fingerprintSql = `(select count(*) || '/' || coalesce(sum(xmin::text::bigint), 0)
  from (${catalogues.map((rows) => `select xmin from ${rows}`).join(' union all ')}) as written)`;

/** Leaves the database with nothing but an empty `public` schema. */
export const dropEverythingSql = `
  do $$ declare name text; begin
    for name in select nspname from pg_namespace where nspname !~ '^(pg_|information_schema$)' loop
      execute format('drop schema %I cascade', name);
    end loop;
    execute format('alter database %I reset all', current_database());
  end $$;
  create schema public`;

/**
 * Builds the SQL that empties every table and rewinds every sequence. One statement deletes from
 * all tables, so that foreign keys are checked only at its end. It is far faster than TRUNCATE.
 */
export async function emptyingSql(client: pg.Client): Promise<string> {
  const { rows } = await client.query<{ name: string; kind: 'r' | 'S' }>(
    `select oid::regclass::text as name, relkind as kind from pg_class
      where oid >= 16384 and relkind in ('r', 'S') and relpersistence <> 't'`,
  );
  const named = (kind: string): string[] =>
    rows.filter((row) => row.kind === kind).map((row) => row.name);
  const deletes = named('r').map((table, index) => `t${index} as (delete from ${table})`);
  const rewinds = named('S').map((name) => `setval(${pg.escapeLiteral(name)}, 1, false)`);
  return `${deletes.length > 0 ? `with ${deletes.join(', ')} ` : ''}select ${rewinds.join(', ')}`;
}
