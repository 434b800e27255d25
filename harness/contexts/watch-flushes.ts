import {
  type ChangeSet,
  type EntityManager,
  SqlEntityManager,
  UnitOfWork,
} from '@mikro-orm/postgresql';
import { Call, type Words, gistOfError, harmlessly } from './call.ts';
import { abridged, writeOf } from './entities.ts';
import type { Log } from './log.ts';
import type { Patches } from './patches.ts';
import { callerPlace, callingFrame } from './place.ts';

const context = SqlEntityManager.prototype as EntityManager;

export function watchFlushes(patches: Patches, log: () => Log): void {
  /** For each unit of work, the writes of its flushes under way. They run one at a time, in order. */
  const queues = new WeakMap<object, (() => string)[][]>();
  const running = new WeakMap<object, (() => string)[]>();

  patches.around(UnitOfWork.prototype, 'commit', (unit, _, original) => {
    const lane = log().laneOfUnit(unit);
    if (!lane) return original();
    const outer = Call.current;
    const caller = callingFrame(/\.flush /);
    // The flush that ends a callback has no caller of its own, so it goes by its transaction.
    const isCallbacks = caller.includes('TransactionManager');
    const call = new Call(log(), lane, outer?.at ?? (isCallbacks ? lane.origin.at : callerPlace()));
    const writes: (() => string)[] = [];
    const queue = queues.get(unit) ?? [];
    queues.set(unit, queue);
    const ending = isCallbacks ? 'flushes, as its callback has ended' : 'flushes';
    const verb = outer ? 'flushes by itself, before a query' : ending;
    const isQueued = running.has(unit);
    queue.push(writes);
    if (isQueued) call.tell({ text: 'is asked to flush while it is flushing, and queues that' });

    const words = (): Words => ({ text: verb, details: abridged(writes, (it) => it()) });
    const isImplied = outer !== undefined || isCallbacks || caller.includes('EntityManager.commit');
    return call.follow(words, original as () => Promise<void>, () => {
      if (writes.length > 0) return words();
      return isImplied ? undefined : { text: 'flushes, and has nothing to write' };
    });
  });
  patches.around(UnitOfWork.prototype, 'doCommit', (unit, _, original) => {
    running.set(unit, queues.get(unit)?.shift() ?? []);
    return (original() as Promise<void>).finally(() => running.delete(unit));
  });
  patches.around(UnitOfWork.prototype, 'getChangeSetGroups', (unit, _, original) => {
    harmlessly(() => {
      for (const it of unit.getChangeSets())
        running.get(unit)?.push(writeOf(it as ChangeSet<object>));
    });
    return original();
  });
  // The global context refuses before there is a unit of work to ask.
  patches.around(context, 'flush', (em, _, original) => {
    if (Call.current) return original();
    const call = new Call(log(), em);
    if (!call.lane?.isGlobal) return original();
    return (original() as Promise<void>).catch((error: unknown) => {
      const gist = gistOfError(error);
      if (gist.includes('global EntityManager')) call.tell({ text: 'is asked to flush' }, gist);
      throw error;
    });
  });
}
