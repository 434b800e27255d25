import pg from 'pg';
import { messageOf } from '../basics/setup-error.ts';
import { type Address, tlsOptions } from './address.ts';

/** Marks the harness's own connections, which a clean-up spares. */
export const harnessApplication = 'context-katas harness';

export const boundMechanism = 'SCRAM-SHA-256-PLUS';
const unbound = 'channel_binding=require, and the server’s login does not offer it';

/** Opens a direct connection, past the wire tap. */
export async function connect(address: Address): Promise<pg.Client> {
  const { needsBinding = false } = address;
  const login = { isBound: false, isProved: false };
  const client = new pg.Client({
    host: address.host,
    port: address.port,
    user: address.user,
    // A function, so that an empty password does not send pg to ~/.pgpass.
    password() {
      // pg only prefers channel binding, and would give the password to a server that lacks it.
      if (needsBinding && !login.isBound) throw new Error(unbound);
      return address.password;
    },
    enableChannelBinding: needsBinding,
    database: address.database,
    ssl: tlsOptions(address),
    application_name: harnessApplication,
    connectionTimeoutMillis: 5000,
  });
  // A lost connection also rejects the next query, which is where it is reported.
  client.on('error', () => {});
  client.connection
    .prependListener('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      login.isBound = mechanisms.includes(boundMechanism);
    })
    .prependListener('authenticationSASLFinal', () => (login.isProved = true));
  try {
    await client.connect();
    if (needsBinding && !login.isProved) throw new Error(unbound);
  } catch (error) {
    void client.end();
    throw error;
  }
  return client;
}

/** Settles `sslmode=prefer`: TLS from now on if the server has it, and otherwise none. */
export async function settled(address: Address): Promise<Address> {
  if (address.sslMode !== 'prefer') return address;
  const hasTls = await withConnection(address, async () => true).catch(
    (error: unknown) => !messageOf(error).includes('does not support SSL'),
  );
  return { ...address, sslMode: hasTls ? 'require' : 'disable' };
}

export async function withConnection<T>(
  address: Address,
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  const client = await connect(address);
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}
