import type { Pool, PoolClient } from 'pg';

/**
 * The shop has these among its database options. Without them, a connection that breaks inside
 * a transaction never goes back to the pool, and `orm.close()` waits for it for ever.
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
