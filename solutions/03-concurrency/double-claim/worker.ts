import { LockMode, type MikroORM } from '@mikro-orm/postgresql';
import { Job } from './entities.ts';

/** Does a job's work, such as booking a courier. */
export type Perform = (jobId: number, task: string) => Promise<void>;

export type Outcome = 'done' | 'failed' | 'idle';

/** Postgres cannot store the character zero. */
const textOf = (error: unknown): string => String(error).replaceAll('\0', '');

/** Runs one job. Each worker calls this in a loop, and rests for a while when it is `idle`. */
export async function runNextJob(orm: MikroORM, perform: Perform): Promise<Outcome> {
  return orm.em.fork().transactional(async (em) => {
    // The lock is the claim: `for update skip locked`. Other workers pass over this row until the
    // result is committed, and Postgres frees it if this worker's connection closes.
    const job = await em.findOne(
      Job,
      { status: 'waiting' },
      { orderBy: { id: 'asc' }, lockMode: LockMode.PESSIMISTIC_PARTIAL_WRITE },
    );
    if (!job) return 'idle';

    try {
      await perform(job.id, job.task);
      job.status = 'done';
    } catch (error) {
      job.status = 'failed';
      job.error = textOf(error);
    }
    return job.status;
  });
}
