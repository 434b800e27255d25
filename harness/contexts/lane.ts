import type { EntityManager } from '@mikro-orm/postgresql';
import { type Contents, contentsOf } from './entities.ts';
import type { Place } from './scene.ts';

const mostStrays = 20;

export interface Origin {
  at?: Place;
  parent?: Lane;
  /** How it came from its parent. */
  how?: 'transaction' | 'sharing its entities' | 'outside its transaction' | 'in its transaction';
}

/** All that is known of one context. It holds the context weakly, and its entities only as words. */
export class Lane {
  readonly origin: Origin;
  readonly isGlobal: boolean;
  readonly database: string;
  /** ORMs are numbered in the order that they are first seen. */
  readonly orm: number;
  /** As they were at the last look. They stand if the context is collected before the next. */
  contents: Contents = { holdings: [], pending: [] };
  /** Of the last transaction that it began. */
  transaction?: 'open' | 'committed' | 'failed';
  readonly #em: WeakRef<EntityManager>;
  #strays: WeakRef<object>[] = [];

  constructor(em: EntityManager, orm: number, origin: Origin) {
    this.#em = new WeakRef(em);
    this.origin = origin;
    this.orm = orm;
    this.isGlobal = em.global;
    this.database = em.config.get('dbName') ?? '';
  }

  /** Notes entities that it loaded and does not track, as a change to one is lost too. */
  lend(entities: readonly object[]): void {
    const added = entities.slice(0, mostStrays).map((it) => new WeakRef(it));
    this.#strays = [...this.#strays, ...added].slice(-mostStrays);
  }

  /** Looks into the context, and says whether what it holds has changed. */
  look(): boolean {
    const em = this.#em.deref();
    if (!em) return false;
    const before = JSON.stringify(this.contents.holdings);
    try {
      this.contents = contentsOf(
        em,
        this.#strays.flatMap((it) => it.deref() ?? []),
      );
    } catch {
      // An entity that is half built cannot be described, which must not fail the learner's call.
    }
    return JSON.stringify(this.contents.holdings) !== before;
  }
}
