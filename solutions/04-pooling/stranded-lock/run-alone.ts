import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';

export type Job = (em: EntityManager) => Promise<void>;
export type Outcome = 'done' | 'busy';

/** Runs a job and saves its changes, unless a job of that name is running on any instance. */
export async function runAlone(orm: MikroORM, name: string, job: Job): Promise<Outcome> {
  // The transaction keeps one connection for the lock and the job. Its end releases the lock, when
  // the job's changes are saved or undone.
  return orm.em.fork().transactional(async (tx) => {
    if (!(await tryLock(tx, name))) return 'busy';
    await job(tx);
    // If the job caught a statement's error, COMMIT would roll back in silence. This throws.
    await tx.execute('select 1');
    return 'done';
  });
}

/** An advisory lock is on a number of your choice, so the name is hashed to one. */
async function tryLock(em: EntityManager, name: string): Promise<boolean> {
  const sql = 'select pg_try_advisory_xact_lock(hashtextextended(?, 0)) as taken';
  const { taken } = await em.execute<{ taken: boolean }>(sql, [name], 'get');
  return taken;
}
