import pg from 'pg';
import { expect, vi } from 'vitest';
import { db, outcomeOf } from './database.ts';

/** Plants a fault at a step. What it returns removes the fault, and says whether it struck. */
type Fault = (step: number) => Promise<() => Promise<boolean>>;

// #region each-step
/** Runs `act` with the fault at step 1, then at step 2, until it has no more steps. */
export async function* atEachStep(
  fault: Fault,
  { arrange, act }: { arrange: () => Promise<void>; act: () => Promise<unknown> },
): AsyncGenerator<{ step: number; outcome: unknown }> {
  for (let step = 1; ; step++) {
    await arrange();
    const remove = await fault(step);
    const outcome = await outcomeOf(act);
    if (!(await remove())) {
      expect(outcome, 'with no fault, the call should succeed').not.toBeInstanceOf(Error);
      expect(step, 'the fault never struck, so nothing was tested').toBeGreaterThan(1);
      return;
    }
    yield { step, outcome };
  }
}
// #endregion each-step

// #region trigger
/** A step is a statement that writes, or a written row when its transaction commits. */
function inTrigger(action: string): Fault {
  return async (step) => {
    // A rollback does not undo nextval, so the fault strikes once, and spares a retry.
    await db.query(`
      create schema fault;
      create sequence fault.steps;
      create function fault.strike() returns trigger language plpgsql as $$ begin
        if nextval('fault.steps') = ${step} then ${action}; end if;
        return null;
      end $$;
      do $$ declare target text; begin
        for target in select tablename from pg_tables where schemaname = 'public' loop
          execute format('create trigger at_write before insert or update or delete on %I
            for each statement execute function fault.strike()', target);
          execute format('create constraint trigger at_commit after insert or update or delete on %I
            initially deferred for each row execute function fault.strike()', target);
        end loop;
      end $$`);
    return async () => {
      const { rows } = await db.query(`select nextval('fault.steps') > ${step} as struck`);
      await db.query('drop schema fault cascade');
      return rows[0].struck;
    };
  };
}

export const failStatement = inTrigger(`raise exception 'a planted failure'`);
export const endSession = inTrigger('perform pg_terminate_backend(pg_backend_pid())');
// #endregion trigger

// #region lose-reply
/** A step is any statement. Postgres runs it, and the socket closes before pg reads the reply. */
export const loseReply: Fault = async (step) => {
  const query: (...args: never[]) => unknown = Reflect.get(pg.Client.prototype, 'query');
  let sent = 0;
  const spy = vi.spyOn(pg.Client.prototype, 'query');
  spy.mockImplementation(function (this: pg.Client, ...args) {
    if (++sent === step) {
      const socket = this.connection.stream;
      socket.removeAllListeners('data').once('data', () => socket.destroy());
    }
    return Reflect.apply(query, this, args);
  });
  return async () => {
    spy.mockRestore();
    return sent >= step;
  };
};
// #endregion lose-reply
