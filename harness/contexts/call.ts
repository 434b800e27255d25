import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntityManager } from '@mikro-orm/postgresql';
import { messageOf } from '../basics/setup-error.ts';
import { shortSql } from '../wire/short-sql.ts';
import { Lane } from './lane.ts';
import type { Entry, Log } from './log.ts';
import { callerPlace } from './place.ts';
import type { Place } from './scene.ts';

const inHand = new AsyncLocalStorage<Call | undefined>();

export type Words = Pick<Entry, 'text' | 'details'>;

/** One call that code makes on a context. What MikroORM does to answer it is part of it. */
export class Call {
  readonly log: Log;
  readonly lane?: Lane;
  readonly at?: Place;
  /** The first statement that it sent. */
  sql?: string;
  isCached = false;
  /** How many rows of each kind of entity came into the context. */
  readonly loaded = new Map<string, number>();
  readonly #suffix: string;
  #hasEnded = false;

  /** A context that the code called may pass the call on to an ambient context. */
  constructor(log: Log, on?: EntityManager | Lane, at: Place | undefined = callerPlace()) {
    const em = on instanceof Lane ? undefined : on;
    const reached = em?.getContext(false);
    this.log = log;
    this.at = at;
    this.lane = on instanceof Lane ? on : reached && log.laneOf(reached);
    this.#suffix = reached === em ? '' : ' (as the ambient context)';
  }

  static get current(): Call | undefined {
    const call = inHand.getStore();
    return call && !call.#hasEnded ? call : undefined;
  }

  /** Runs the learner's own code, such as a transaction's callback, as no part of the call in hand. */
  static apart<T>(work: () => T): T {
    return inHand.run(undefined, work);
  }

  sent(sql: string): void {
    this.sql ??= shortSql({ sql, parameters: [] });
  }

  tell({ text, details }: Words, error?: string): void {
    const { lane, at } = this;
    this.log.add({
      kind: lane ? 'does' : 'note',
      lane,
      at,
      text: text + this.#suffix,
      details,
      error,
    });
  }

  /**
   * Runs `work` as this call, and tells of it when it ends. `trying` says what it is until then, and
   * if it fails. The promise that is returned is a new one, so a rejection stays unhandled if it was.
   */
  follow<T>(
    trying: () => Words,
    work: () => Promise<T>,
    done: (result: T) => Words | undefined,
  ): Promise<T> {
    const { log, lane, at } = this;
    const entry: Entry = {
      kind: lane ? 'does' : 'note',
      lane,
      at,
      text: `${trying().text}, and has no answer yet`,
    };
    log.unfinished.add(entry);
    const end = (describe: () => Words | undefined, error?: string): void => {
      this.#hasEnded = true;
      log.unfinished.delete(entry);
      harmlessly(() => {
        const words = describe();
        if (words) this.tell(words, error);
      });
    };
    return inHand.run(this, work).then(
      (result) => {
        end(() => done(result));
        return result;
      },
      (error: unknown) => {
        end(trying, gistOfError(error));
        throw error;
      },
    );
  }
}

export function gistOfError(error: unknown): string {
  return (messageOf(error).split('\n')[0] ?? '').slice(0, 200);
}

/** What cannot be described is left out. It must never fail the learner's call. */
export function harmlessly(describe: () => void): void {
  try {
    describe();
  } catch {}
}
