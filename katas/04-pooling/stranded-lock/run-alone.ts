import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';

export type Job = (em: EntityManager) => Promise<void>;
export type Outcome = 'done' | 'busy';

/** Runs a job and saves its changes, unless a job of that name is running on any instance. */
export async function runAlone(orm: MikroORM, name: string, job: Job): Promise<Outcome> {
  const em = orm.em.fork();
  if (!(await tryLock(em, name))) return 'busy';
  try {
    await job(em);
    await em.flush();
    return 'done';
  } finally {
    await em.execute('select pg_advisory_unlock(hashtextextended(?, 0))', [name]);
  }
}

/** An advisory lock is on a number of your choice, so the name is hashed to one. */
async function tryLock(em: EntityManager, name: string): Promise<boolean> {
  const sql = 'select pg_try_advisory_lock(hashtextextended(?, 0)) as taken';
  const { taken } = await em.execute<{ taken: boolean }>(sql, [name], 'get');
  return taken;
}
