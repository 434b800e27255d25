/**
 * A caller who waits for a pooled connection sends nothing, so the wire cannot see it. Kata code
 * may build its own ORM, so pools are found when they are first asked for a connection.
 */
import pg from 'pg';

const watches = new Map<number, PoolWatch>();

// oxlint-disable-next-line typescript/unbound-method
const { connect } = pg.Pool.prototype;
pg.Pool.prototype.connect = function (this: pg.Pool, ...args: unknown[]) {
  watches.get(Number(this.options.port))?.asked(this);
  return Reflect.apply(connect, this, args) as never;
};

/** The pools that connect to one port. */
export class PoolWatch {
  readonly pools = new Set<pg.Pool>();
  readonly #lent = new Set<pg.PoolClient>();
  readonly #port: number;
  readonly #onWait: (size: number) => void;

  constructor(port: number, onWait: (size: number) => void) {
    this.#port = port;
    this.#onWait = onWait;
    watches.set(port, this);
  }

  /** Live connections that are out on loan. One that was cut is not the borrower's to return. */
  get lent(): number {
    return this.#lent.size;
  }

  get hasQueue(): boolean {
    return this.pools.values().some((pool) => pool.waitingCount > 0);
  }

  asked(pool: pg.Pool): void {
    if (!this.pools.has(pool)) {
      this.pools.add(pool);
      pool.on('connect', (client) => client.once('end', () => this.#lent.delete(client)));
      pool.on('acquire', (client) => this.#lent.add(client));
      pool.on('release', (_error, client) => this.#lent.delete(client));
    }
    const { max } = pool.options;
    if (pool.totalCount >= max && pool.idleCount <= pool.waitingCount) this.#onWait(max);
  }

  close(): void {
    if (watches.get(this.#port) === this) watches.delete(this.#port);
  }
}
