import { messageOf } from '../basics/setup-error.ts';
import { Complaint } from '../wire/complaint.ts';
import type { Wire } from '../wire/wire.ts';

/** What no kata's calls may leave behind, whatever else it promises. */
export class Leftovers implements Disposable {
  readonly #wire: Wire;
  readonly #unhandled: string[] = [];
  readonly #log = (error: unknown): void => {
    this.#unhandled.push(messageOf(error));
    this.#wire.note(`nobody catches: ${messageOf(error)}`);
  };

  constructor(wire: Wire) {
    this.#wire = wire;
    process.on('unhandledRejection', this.#log).on('uncaughtException', this.#log);
  }

  assertHandled(): void {
    const [error] = this.#unhandled;
    if (error === undefined) return;
    throw new Complaint(`An error that nobody catches would end the process: ${error}`);
  }

  async assertNone(): Promise<void> {
    this.assertHandled();
    const wire = this.#wire;
    const complain = (what: string): never => {
      throw new Complaint(`Every call has ended, but ${what}.`);
    };
    if (wire.openTransactions > 0) complain('a transaction is still open');
    if (wire.tap.pools.lent > 0) complain('a connection has not gone back to the pool');
    if (await this.#holdsAdvisoryLock())
      complain('a pooled connection still holds an advisory lock');
  }

  [Symbol.dispose](): void {
    process.off('unhandledRejection', this.#log).off('uncaughtException', this.#log);
  }

  async #holdsAdvisoryLock(): Promise<boolean> {
    const { events, monitor, tap } = this.#wire;
    if (!events.some((it) => it.kind === 'statement' && /advisory/i.test(it.statement.sql)))
      return false;
    const { rowCount } = await monitor.query({
      text: `select from pg_locks where locktype = 'advisory' and pid = any ($1)`,
      values: [[...tap.links].map((link) => link.backendPid)],
    });
    return Boolean(rowCount);
  }
}
