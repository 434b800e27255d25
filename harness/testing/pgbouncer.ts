import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { Address } from '../postgres/address.ts';
import { withConnection } from '../postgres/connect.ts';
import { scratchFolder } from './scratch.ts';

/** The tests of poolers run only when this names a PgBouncer, as it does in CI. */
export const pgBouncerPath: string | undefined = process.env.KATA_PGBOUNCER;

/** Lines of `pgbouncer.ini`. */
export type Settings = Readonly<Record<string, string | number>>;

interface Running {
  port: number;
  /** All that it has logged so far. */
  log: () => string;
  stop: () => Promise<void>;
}

export interface PgBouncer extends Running {
  /** The server's own login and database, by way of the pooler. */
  address: Address;
  /** Changes a setting as it runs, so that a short timeout cannot strike a test's set-up. */
  set: (name: string, value: number) => Promise<void>;
  /** How many clients are waiting for a server connection. */
  waiting: () => Promise<number>;
}

/** Another name for the server's database, which gives it a pool of its own. */
export const secondPool = 'second_pool';

const host = '127.0.0.1';

/** Starts a PgBouncer in transaction mode in front of `server`, for this test at most. */
export async function startPgBouncer(server: Address, settings: Settings = {}): Promise<PgBouncer> {
  const running = await listen(server, settings);
  const { port } = running;
  const address: Address = { ...server, host, port, sslMode: 'disable', needsBinding: false };
  const command = (sql: string): Promise<{ rows: { cl_waiting?: unknown }[] }> =>
    withConnection({ ...address, database: 'pgbouncer' }, (client) => client.query(sql));
  return {
    ...running,
    address,
    set: async (name, value) => {
      await command(`set ${name} = '${value}'`);
    },
    waiting: async () =>
      (await command('show pools')).rows.reduce((sum, pool) => sum + Number(pool.cl_waiting), 0),
  };
}

/** Another process can take the port between our choosing it and PgBouncer binding it. */
async function listen(server: Address, settings: Settings, attemptsLeft = 3): Promise<Running> {
  const port = await freePort();
  // It refuses to run as root. It reads its files before it changes user.
  const user = process.getuid?.() === 0 ? ['-u', 'nobody'] : [];
  const child = spawn(pgBouncerPath ?? 'pgbouncer', [...user, configure(server, port, settings)]);
  const closed = new Promise<false>((resolve) => child.on('close', () => resolve(false)));
  const stop = async (): Promise<void> => {
    child.kill('SIGKILL');
    await closed;
  };
  onTestFinished(stop);

  let log = '';
  child.on('error', (error) => (log += error.message));
  const up = new Promise<true>((resolve) => {
    child.stderr.setEncoding('utf8').on('data', (chunk: string) => {
      log += chunk;
      if (log.includes('process up')) resolve(true);
    });
  });
  if (await Promise.race([up, closed])) return { port, log: () => log, stop };
  if (attemptsLeft > 1 && log.includes('Address already in use')) {
    return listen(server, settings, attemptsLeft - 1);
  }
  throw new Error(`PgBouncer did not start:\n${log}`);
}

function configure(server: Address, port: number, settings: Settings): string {
  const folder = scratchFolder();
  const [users, ini] = [join(folder, 'users.txt'), join(folder, 'pgbouncer.ini')];
  const quoted = (text: string): string => `"${text.replaceAll('"', '""')}"`;
  const all: Settings = {
    listen_addr: host,
    listen_port: port,
    unix_socket_dir: '',
    auth_type: server.password ? 'md5' : 'trust',
    auth_file: users,
    admin_users: server.user,
    pool_mode: 'transaction',
    ...settings,
  };
  const lines = [
    '[databases]',
    `* = host=${server.host} port=${server.port}`,
    `${secondPool} = host=${server.host} port=${server.port} dbname=${server.database}`,
    '[pgbouncer]',
    ...Object.entries(all).map(([name, value]) => `${name} = ${value}`),
  ];
  writeFileSync(users, `${quoted(server.user)} ${quoted(server.password)}\n`, { mode: 0o600 });
  writeFileSync(ini, `${lines.join('\n')}\n`, { mode: 0o600 });
  return ini;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, host);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
