import { type EntityManager, SqlEntityManager } from '@mikro-orm/postgresql';
import { Call, type Words, gistOfError } from './call.ts';
import type { Lane } from './lane.ts';
import type { Log } from './log.ts';
import type { Patches } from './patches.ts';
import { callerPlace } from './place.ts';

const context = SqlEntityManager.prototype as EntityManager;

export function watchTransactions(patches: Patches, log: () => Log): void {
  patches.around(context, 'transactional', (em, [callback, options], original) => {
    if (Call.current) return original();
    const at = callerPlace();
    const parent = em.getContext(false);
    const outer = parent.getTransactionContext() as unknown;
    let call = new Call(log(), parent, at);
    let kind = 'transaction';
    let hasThrown = false;

    const mark = (state: Lane['transaction']): void => {
      if (kind && call.lane?.origin.how === 'transaction') call.lane.transaction = state;
    };
    const work = async (inner: EntityManager): Promise<unknown> => {
      call = new Call(log(), inner, at);
      const { propagation = 'nested' } = (options ?? {}) as { propagation?: string };
      if (outer && propagation === 'nested') kind = 'savepoint';
      if (inner === parent || !inner.isInTransaction()) kind = '';
      else if (call.lane) call.lane.origin.how = 'transaction';
      mark('open');
      call.tell({
        text: kind ? `begins a ${kind}` : 'runs a callback, in no transaction of its own',
      });
      try {
        return await (callback as (em: EntityManager) => unknown)(inner);
      } catch (error) {
        hasThrown = true;
        throw error;
      }
    };
    return (original(work, options) as Promise<unknown>).then(
      (result) => {
        mark('committed');
        if (kind) call.tell({ text: kind === 'savepoint' ? 'releases its savepoint' : 'commits' });
        return result;
      },
      (error: unknown) => {
        mark('failed');
        const back = kind === 'savepoint' ? 'rolls back to its savepoint' : 'rolls back';
        if (kind)
          call.tell(
            { text: hasThrown ? back : `fails to complete its ${kind}` },
            gistOfError(error),
          );
        throw error;
      },
    );
  });

  const manual = [
    ['begin', 'begins a transaction', 'open'],
    ['commit', 'commits', 'committed'],
    ['rollback', 'rolls back', 'failed'],
  ] as const;
  for (const [name, text, state] of manual) {
    patches.around(context, name, (em, _, original) => {
      if (Call.current) return original();
      const call = new Call(log(), em);
      const trying = (): Words => ({ text: `is asked to ${name}` });
      return call.follow(
        trying,
        () => Call.apart(original as () => Promise<void>),
        () => {
          if (call.lane) call.lane.transaction = state;
          return { text };
        },
      );
    });
  }
}
