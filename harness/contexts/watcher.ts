import type { Wire } from '../wire/wire.ts';
import { Log } from './log.ts';
import { Patches } from './patches.ts';
import { pictureOf } from './picture.ts';
import type { Scene } from './scene.ts';
import { watchFlushes } from './watch-flushes.ts';
import { watchQueries } from './watch-queries.ts';
import { watchTransactions } from './watch-transactions.ts';
import { watchUnits } from './watch-units.ts';

/** Watches every context in the process until disposal. Its log starts afresh when the wire does. */
export class Watcher implements Disposable {
  readonly #patches = new Patches();
  readonly #wire: Wire;
  #log = new Log();

  constructor(wire: Wire) {
    this.#wire = wire;
    wire.observer = {
      reopened: () => (this.#log = new Log()),
      heard: (event) => this.#log.hear(event),
    };
    for (const watch of [watchUnits, watchQueries, watchFlushes, watchTransactions])
      watch(this.#patches, () => this.#log);
  }

  /** The story so far. */
  scenes(): Scene[] {
    return pictureOf(this.#log, this.#wire.databaseNames);
  }

  [Symbol.dispose](): void {
    this.#wire.observer = undefined;
    this.#patches[Symbol.dispose]();
  }
}
