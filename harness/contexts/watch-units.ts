/** The life of a unit of work: its making, what it is given, and its clearing. */
import {
  type EntityManager,
  EventManager,
  type ForkOptions,
  SqlEntityManager,
  Utils,
} from '@mikro-orm/postgresql';
import { Call, harmlessly } from './call.ts';
import { abridged, nameOf, shown } from './entities.ts';
import type { Origin } from './lane.ts';
import type { Log } from './log.ts';
import type { Patches } from './patches.ts';
import { callerPlace, callingFrame } from './place.ts';

const context = SqlEntityManager.prototype as EntityManager;
const named = (it: unknown): string => abridged(Utils.asArray(it as object), nameOf).join(', ');

/** Calls that answer at once, and their words. */
const instants: Readonly<Record<string, (args: unknown[], result: unknown) => string>> = {
  create: (_, entity) => `is given ${named(entity)}`,
  persist: ([entity]) => `is given ${named(entity)}`,
  merge: (_, entity) => `takes in ${named(entity)}, as it is`,
  remove: ([entity]) => `is told to remove ${named(entity)}`,
  setFilterParams: ([name, values]) => `sets its filter ${String(name)} to ${shown(values)}`,
};

export function watchUnits(patches: Patches, log: () => Log): void {
  watchForks(patches, log);

  let isInside = false;
  for (const [name, words] of Object.entries(instants)) {
    patches.around(context, name, (em, args, original) => {
      if (Call.current || isInside) return original();
      const call = new Call(log(), em);
      isInside = true;
      try {
        const result = original();
        harmlessly(() => call.tell({ text: words(args, result) }));
        return result;
      } finally {
        isInside = false;
      }
    });
  }
  patches.around(context, 'clear', (em, _, original) => {
    if (Call.current) return original();
    const call = new Call(log(), em);
    call.lane?.look();
    const details = call.lane?.contents.pending ?? [];
    const result = original();
    call.tell({ text: details.length > 0 ? 'clears, and so drops' : 'clears', details });
    return result;
  });
}

function watchForks(patches: Patches, log: () => Log): void {
  const shared = new WeakSet<EventManager>();
  patches.around(EventManager.prototype, 'registerSubscriber', (manager, _, original) => {
    if (shared.has(manager) && !/node_modules|\/harness\//.test(callingFrame())) {
      new Call(log()).tell({
        text: 'registers a subscriber, with an event manager that forks share',
      });
    }
    return original();
  });
  patches.around(context, 'fork', (em, [given], original) => {
    const fork = original() as EntityManager;
    if (fork.getEventManager() === em.getEventManager()) shared.add(em.getEventManager());
    if (Call.current) return fork;
    const options = (given ?? {}) as ForkOptions;
    const parent = options.disableContextResolution ? em : em.getContext(false);
    const origin = { at: callerPlace(), parent: log().laneOf(parent), how: howOf(parent, options) };
    log().add({ kind: 'made', lane: log().laneOf(fork, origin), text: '', at: origin.at });
    return fork;
  });
}

function howOf(parent: EntityManager, options: ForkOptions): Origin['how'] {
  if (options.clear === false) return 'sharing its entities';
  if (!parent.isInTransaction()) return undefined;
  return options.keepTransactionContext ? 'in its transaction' : 'outside its transaction';
}
