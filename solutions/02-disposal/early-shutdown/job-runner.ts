import { once } from 'node:events';
import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';

export type Job<T> = (em: EntityManager) => Promise<T>;
export type Ending = 'stopped' | 'timed-out';

export class JobRunner {
  readonly #orm: MikroORM;
  readonly #running = new Set<Promise<unknown>>();
  #isStopping = false;

  constructor(orm: MikroORM) {
    this.#orm = orm;
  }

  /** Runs a job on a context of its own. */
  async run<T>(job: Job<T>): Promise<T> {
    if (this.#isStopping) throw new Error('The runner is shutting down');
    // The job starts only once it is in the set, since its first line may call `stop`.
    const running = Promise.resolve().then(() => job(this.#orm.em.fork()));
    this.#running.add(running);
    try {
      return await running;
    } finally {
      this.#running.delete(running);
    }
  }

  /** Shuts the runner down. The process exits when this answers. */
  async stop(deadline: AbortSignal): Promise<Ending> {
    return Promise.race([this.#shutDown(), timeOut(deadline)]);
  }

  async #shutDown(): Promise<Ending> {
    // Closing waits only for connections on loan, and a closed ORM connects again when it is used.
    // So keep new jobs out, and wait for those that have begun, before closing it.
    this.#isStopping = true;
    await Promise.allSettled(this.#running);
    await this.#orm.close();
    return 'stopped';
  }
}

async function timeOut(deadline: AbortSignal): Promise<Ending> {
  if (!deadline.aborted) await once(deadline, 'abort');
  return 'timed-out';
}
