import pg from 'pg';
import { SetupError, codeOf, messageOf } from '../basics/setup-error.ts';
import { type Address, hostAndPort } from './address.ts';
import { settled, withConnection } from './connect.ts';
import { databasePrefix } from './database.ts';
import { type Run, leaveTrace } from './run.ts';
import { rollBackPrepared } from './scrub.ts';

const oldestVersion = 15;

export function loginOf(address: Address): string {
  return `${address.user}@${hostAndPort(address)}`;
}

/** Checks that someone else's server can host the katas. */
export async function joinExisting(
  run: Run,
  given: Address,
  report: (line: string) => void,
): Promise<Address> {
  const address = await settled(given);
  const { rows } = await withConnection(address, (client) =>
    client.query<{ version: number; mayCreate: boolean; readOnly: boolean }>(
      `select current_setting('server_version_num')::int / 10000 as version,
              current_setting('transaction_read_only')::bool as "readOnly",
              rolcreatedb or rolsuper as "mayCreate"
         from pg_roles where rolname = current_user`,
    ),
  ).catch((error: unknown) => {
    throw explain(address, error);
  });
  const server = `The server at ${hostAndPort(address)}`;
  const [facts] = rows;
  if (facts && facts.version < oldestVersion) {
    throw new SetupError(
      `${server} runs PostgreSQL ${facts.version}, and the katas need ${oldestVersion} or later.`,
      'Use a newer server, or unset KATA_POSTGRES to have one started for you.',
    );
  }
  if (facts?.readOnly) {
    throw new SetupError(
      `${server} is read-only.`,
      'Point KATA_POSTGRES at one that takes writes.',
    );
  }
  if (!facts?.mayCreate) {
    throw new SetupError(
      `The role "${address.user}" may not create databases, and each run makes its own.`,
      `Ask the server's administrator to run: alter role ${pg.escapeIdentifier(address.user)} createdb;`,
    );
  }
  if (address.sslMode === 'disable' && given.sslMode !== 'disable') {
    report(`${server} has no TLS, so with sslmode=prefer nothing is encrypted.`);
  }
  await leaveTrace(run, { kind: 'url', login: loginOf(address) });
  return address;
}

/** Drops the databases that `run` created, and nothing else. */
export async function dropDatabases(run: Run, given: Address): Promise<void> {
  const address = await settled(given);
  await withConnection(address, async (client) => {
    const { rows } = await client.query<{ name: string; prepared: boolean }>(
      `select datname as name,
              exists (select from pg_prepared_xacts where database = datname) as prepared
         from pg_database where starts_with(datname, $1)`,
      [databasePrefix(run)],
    );
    for (const { name, prepared } of rows) {
      if (prepared) await withConnection({ ...address, database: name }, rollBackPrepared);
      const drop = `drop database if exists ${pg.escapeIdentifier(name)}`;
      // An ordinary role may not force autovacuum out, but a plain drop stops it.
      await client.query(`${drop} with (force)`).catch(() => client.query(drop));
    }
  });
}

function explain(address: Address, error: unknown): SetupError {
  const server = `The server at ${hostAndPort(address)}`;
  const reason = messageOf(error);
  const code = codeOf(error) ?? '';
  if (reason.includes('channel_binding')) {
    return new SetupError(
      `${server} was not used: the URL has ${reason}.`,
      'Use your host’s direct URL, or replace that option with sslmode=verify-full.',
    );
  }
  if (code === '28P01' || reason.includes('SASL')) {
    return new SetupError(
      `${server} refused the login of "${address.user}".`,
      'Check the user and the password in KATA_POSTGRES.',
    );
  }
  if (code === '28000') {
    return new SetupError(
      `${server} refused the login (${reason}).`,
      'Check the user in KATA_POSTGRES. If the server requires TLS, add ?sslmode=require.',
    );
  }
  if (code === '3D000' || code === '42501') {
    return new SetupError(
      `${server} has no database "${address.database}" that "${address.user}" may connect to.`,
      'End the URL in KATA_POSTGRES with one that it may. The katas do not change that database.',
    );
  }
  if (/SSL|certificate/i.test(reason)) {
    return new SetupError(
      `${server} could not be reached over TLS (${reason}).`,
      "Change sslmode in KATA_POSTGRES, or name the server's authority with sslrootcert.",
    );
  }
  return new SetupError(
    `${server} could not be reached (${reason}).`,
    'Check that it is running, and the host and port in KATA_POSTGRES; or unset that to have a server started for you.',
  );
}
