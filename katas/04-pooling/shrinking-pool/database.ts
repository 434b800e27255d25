import { type EntityManager, MikroORM, type Options } from '@mikro-orm/postgresql';
import type { Pool } from 'pg';

/** This instance's share of the connections that Postgres allows. */
const poolSize = 3;

function onPoolCreated(pool: Pool): void {
  pool.on('error', (error) => console.warn(`The pool lost a connection: ${error.message}`));
}

/** The shop's way to Postgres. Each instance of the shop has one. */
export class Database {
  readonly #orm: MikroORM;

  constructor(options: Options) {
    this.#orm = new MikroORM({
      ...options,
      pool: { max: poolSize },
      driverOptions: { onPoolCreated },
    });
  }

  /** Runs a request's work on a context of its own. */
  async run<T>(work: (em: EntityManager) => Promise<T>): Promise<T> {
    return work(this.#orm.em.fork());
  }

  async close(): Promise<void> {
    await this.#orm.close();
  }
}
