import { vi } from 'vitest';
import { db, outcomeOf } from './database.ts';

/** Lets every call read `table` before any may write to it, and returns their outcomes. */
export async function race(table: string, calls: (() => Promise<unknown>)[]): Promise<unknown[]> {
  const gate = await db.connect();
  let running = calls.length;
  let outcomes: Promise<unknown>[] = [];
  try {
    // This mode lets a plain SELECT through. It stops writes, and SELECT … FOR UPDATE.
    await gate.query(`begin; lock table ${table} in exclusive mode`);
    outcomes = calls.map((call) => outcomeOf(call).finally(() => running--));
    await vi.waitFor(
      async () => {
        const moving = running - (await countBlocked());
        if (moving > 0) throw new Error(`${moving} of the calls neither ended nor met a lock`);
      },
      { interval: 5, timeout: 10_000 },
    );
  } finally {
    // Closing the connection releases its lock.
    gate.release(true);
    await Promise.all(outcomes);
  }
  return Promise.all(outcomes);
}

/** Not asked through the gate: inside a transaction, pg_stat_activity does not change. */
async function countBlocked(): Promise<number> {
  const { rows } = await db.query(`
    select from pg_stat_activity
    where datname = current_database() and backend_type = 'client backend'
      and cardinality(pg_blocking_pids(pid)) > 0`);
  return rows.length;
}
