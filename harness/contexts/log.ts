import type { EntityManager } from '@mikro-orm/postgresql';
import type { WireEvent } from '../wire/recording.ts';
import type { Statement } from '../wire/statement.ts';
import { stepOf } from '../wire/steps.ts';
import { Lane, type Origin } from './lane.ts';
import type { Holding, Scene } from './scene.ts';

/** In entries. Contexts are looked into only so often, and only the few that were used last. */
export const logLimits = { first: 2000, last: 500, looks: 300, recent: 8 };

export interface Entry extends Omit<Scene, 'context' | 'holds'> {
  lane?: Lane;
  holds?: Map<Lane, Holding[]>;
  /** A statement whose end is worth telling only if it goes wrong. */
  statement?: Statement;
}

/** What the contexts of one test, or of one case, have done. */
export class Log {
  /** Calls that have begun and not ended. */
  readonly unfinished = new Set<Entry>();
  readonly #lanes = new WeakMap<object, Lane>();
  readonly #orms = new WeakMap<object, number>();
  readonly #recent = new Set<Lane>();
  readonly #first: Entry[] = [];
  readonly #last: Entry[] = [];
  #lost = 0;
  #ormCount = 0;

  get hasSeveralOrms(): boolean {
    return this.#ormCount > 1;
  }

  get entries(): Entry[] {
    const text = `${this.#lost} steps were not recorded`;
    return [
      ...this.#first,
      ...(this.#lost > 0 ? [{ kind: 'note' as const, text }] : []),
      ...this.#last,
    ];
  }

  /** The context's lane. `origin` counts only the first time. */
  laneOf(em: EntityManager, origin: Origin = {}): Lane {
    let lane = this.#lanes.get(em);
    if (lane) return lane;
    if (!this.#orms.has(em.config)) this.#orms.set(em.config, ++this.#ormCount);
    lane = new Lane(em, this.#orms.get(em.config) ?? 1, origin);
    this.#lanes.set(em, lane).set(em.getUnitOfWork(false), lane);
    return lane;
  }

  laneOfUnit(unitOfWork: object): Lane | undefined {
    return this.#lanes.get(unitOfWork);
  }

  add(entry: Entry): void {
    if (entry.lane) {
      this.#recent.delete(entry.lane);
      this.#recent.add(entry.lane);
    }
    const [oldest] = this.#recent;
    if (oldest && this.#recent.size > logLimits.recent) {
      this.#recent.delete(oldest);
      oldest.look();
    }
    if (this.#first.length < logLimits.looks && !entry.statement) {
      const changed = [...this.#recent].filter((lane) => lane.look());
      entry.holds = new Map(changed.map((lane) => [lane, lane.contents.holdings]));
    }
    if (this.#first.length < logLimits.first) this.#first.push(entry);
    else if (this.#last.push(entry) > logLimits.last && this.#last.shift()) this.#lost++;
  }

  /** Takes from the wire the test's notes, and what a context cannot know of its own calls. */
  hear(event: WireEvent): void {
    if (event.kind === 'note' || event.kind === 'pool-wait')
      this.add({ kind: 'note', text: stepOf(event).text });
    if (event.kind !== 'statement') return;
    const { statement } = event;
    if (statement.fault || /^(commit|end)\b/i.test(statement.sql))
      this.add({ kind: 'note', text: '', statement });
  }
}
