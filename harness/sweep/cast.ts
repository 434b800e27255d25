import type { EntityManager, MikroORM, Options } from '@mikro-orm/postgresql';
import type { Chooser } from './cases.ts';
import type { Condition } from './condition.ts';
import type { Part } from './run.ts';
import type { Person, Script } from './scenario.ts';
import { nameOf } from './words.ts';

/** Where a case's ORMs come from. */
export interface Orms {
  readonly orm: MikroORM;
  newOrm(options?: Partial<Options>): MikroORM;
}

/** The callers of one case: who they are, what they do, and on which instance of the app. */
export class Cast {
  readonly people: readonly Person[];
  readonly #actors: number;
  readonly #chooser: Chooser;
  readonly #source: Orms;
  #orms?: MikroORM[];

  constructor({ actors, others }: Condition['cast'], chooser: Chooser, source: Orms) {
    this.people = Array.from({ length: actors + others }, (_, at) => ({
      name: nameOf(at + 1),
      id: at + 1,
    }));
    this.#actors = actors;
    this.#chooser = chooser;
    this.#source = source;
  }

  instances(options?: Partial<Options>): MikroORM[] {
    // A crowd is there to fill one pool.
    const hasTwo =
      this.people.length === 2 &&
      this.#chooser.oneOf({
        '': false,
        'the callers are on different instances of the app': true,
      });
    const first = options ? this.#source.newOrm(options) : this.#source.orm;
    return (this.#orms = hasTwo ? [first, this.#source.newOrm(options)] : [first]);
  }

  parts({ actors, others = actors }: Script): [Part, ...Part[]] {
    const actor = this.#chooser.role(actors);
    const other = this.people.length > this.#actors ? this.#chooser.role(others) : actor;
    const parts = this.people.map((person, at) =>
      this.#partOf(person, at < this.#actors ? actor : other),
    );
    return parts as [Part, ...Part[]];
  }

  #partOf(person: Person, [does, act]: [string, Part['act']]): Part {
    const instance = (person.id - 1) % (this.#orms?.length ?? 1);
    const ormOf = (): MikroORM => this.#orms?.[instance] ?? this.#source.orm;
    const hangUp = new AbortController();
    let em: EntityManager | undefined;
    const caller = {
      ...person,
      instance,
      signal: hangUp.signal,
      get orm() {
        return ormOf();
      },
      get em() {
        return (em ??= ormOf().em.fork());
      },
    };
    return { caller, does, act, hangUp };
  }
}
