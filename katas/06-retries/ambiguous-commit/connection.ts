import type { Pool, PoolClient } from 'pg';

const lostConnectionCodes: unknown[] = [
  // From the socket.
  'ECONNRESET',
  'ECONNREFUSED',
  'EPIPE',
  'ETIMEDOUT',
  // Postgres's class 08, connection exception.
  '08000',
  '08001',
  '08003',
  '08006',
  '08007',
  // PgBouncer's own errors, such as the loss of its server.
  '08P01',
  // The server has ended the session, has crashed, or is not yet accepting connections.
  '57P01',
  '57P02',
  '57P03',
];

/** `pg` gives these no code. */
const lostConnectionMessages = [
  'Connection terminated unexpectedly',
  'Client has encountered a connection error and is not queryable',
];

export function isConnectionLost(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  if ('code' in error && lostConnectionCodes.includes(error.code)) return true;
  return lostConnectionMessages.includes(error.message);
}

/**
 * The shop starts its ORM with these. Without them, a connection that breaks inside a transaction
 * keeps its place in the pool for ever.
 */
export const driverOptions = {
  onPoolCreated(pool: Pool): void {
    const lent = new WeakSet<PoolClient>();
    pool.on('acquire', (client) => lent.add(client));
    pool.on('release', (_error, client) => lent.delete(client));
    pool.on('connect', (client) => {
      client.on('error', (error) => {
        if (!lent.has(client)) return;
        client.release(error);
        // Outside a transaction the borrower does release it, and a second release would throw.
        client.release = () => {};
      });
    });
  },
};
