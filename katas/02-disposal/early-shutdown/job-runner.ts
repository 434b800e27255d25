import { once } from 'node:events';
import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';

export type Job<T> = (em: EntityManager) => Promise<T>;
export type Ending = 'stopped' | 'timed-out';

export class JobRunner {
  readonly #orm: MikroORM;

  constructor(orm: MikroORM) {
    this.#orm = orm;
  }

  /** Runs a job on a context of its own. */
  async run<T>(job: Job<T>): Promise<T> {
    return job(this.#orm.em.fork());
  }

  /** Shuts the runner down. The process exits when this answers. */
  async stop(deadline: AbortSignal): Promise<Ending> {
    return Promise.race([this.#shutDown(), timeOut(deadline)]);
  }

  async #shutDown(): Promise<Ending> {
    await this.#orm.close();
    return 'stopped';
  }
}

async function timeOut(deadline: AbortSignal): Promise<Ending> {
  if (!deadline.aborted) await once(deadline, 'abort');
  return 'timed-out';
}
