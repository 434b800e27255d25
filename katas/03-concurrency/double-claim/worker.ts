import type { MikroORM } from '@mikro-orm/postgresql';
import { Job } from './entities.ts';

/** Does a job's work, such as booking a courier. */
export type Perform = (jobId: number, task: string) => Promise<void>;

export type Outcome = 'done' | 'failed' | 'idle';

/** Postgres cannot store the character zero. */
const textOf = (error: unknown): string => String(error).replaceAll('\0', '');

/** Runs one job. Each worker calls this in a loop, and rests for a while when it is `idle`. */
export async function runNextJob(orm: MikroORM, perform: Perform): Promise<Outcome> {
  const em = orm.em.fork();
  const job = await em.findOne(Job, { status: 'waiting' }, { orderBy: { id: 'asc' } });
  if (!job) return 'idle';

  try {
    await perform(job.id, job.task);
    job.status = 'done';
  } catch (error) {
    job.status = 'failed';
    job.error = textOf(error);
  }
  await em.flush();
  return job.status;
}
