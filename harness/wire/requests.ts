import { serialize } from 'pg-protocol';
import { typeOf } from './frames.ts';

export const has = (request: Buffer[], types: string): boolean =>
  request.some((frame) => types.includes(typeOf(frame)));

/** A client's frames, gathered into requests that each get a reply and hold at most one statement. */
export class Requests {
  readonly #whole: Buffer[][] = [];
  #partial: Buffer[] = [];

  add(frame: Buffer): void {
    // A client may send several statements before one Sync. A Flush between them has Postgres
    // answer each in turn, and they still share a transaction.
    if (has([frame], 'PB') && has(this.#partial, 'E')) this.add(serialize.flush());
    this.#partial.push(frame);
    if (!has([frame], 'QSHF')) return;
    this.#whole.push(this.#partial);
    this.#partial = [];
  }

  get next(): Buffer[] | undefined {
    return this.#whole[0];
  }

  take(): void {
    this.#whole.shift();
  }
}
