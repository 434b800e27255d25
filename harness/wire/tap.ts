import { once } from 'node:events';
import { type AddressInfo, type Server, type Socket, createServer } from 'node:net';
import type { Address } from '../postgres/address.ts';
import { Link, type LinkOwner } from './link.ts';
import { patience } from './patience.ts';
import { PoolWatch } from './pools.ts';
import { Recording } from './recording.ts';
import { refuseConnection } from './refusal.ts';
import type { Spares } from './spares.ts';
import type { Statement } from './statement.ts';

const host = '127.0.0.1';

/** A TCP proxy in front of Postgres that records every statement, and asks what to do with it. */
export class Tap implements LinkOwner {
  readonly upstream: Address;
  readonly recording = new Recording();
  readonly links = new Set<Link>();
  /** Sessions that are ending. Postgres closes each socket only when it has released the locks. */
  readonly leaving = new Set<Socket>();
  readonly pools: PoolWatch;
  readonly spares?: Spares;
  /** Statements that were seen waiting for a lock, and the connection that held it. */
  readonly blocked = new WeakMap<Statement, number | undefined>();
  /** Grows whenever anything happens on any connection. */
  moves = 0;
  connectionsOpened = 0;
  isClosed = false;
  planFor: LinkOwner['planFor'] = () => ({});

  readonly #listener: Server;
  readonly #watchers = new Set<() => void>();
  readonly #port: number;
  #endRefusal?: () => void;

  private constructor(upstream: Address, listener: Server, spares?: Spares) {
    this.upstream = upstream;
    this.spares = spares;
    this.#port = (listener.address() as AddressInfo).port;
    this.pools = new PoolWatch(this.#port, (size) =>
      this.recording.add({ kind: 'pool-wait', size }),
    );
    this.#listener = listener.on('connection', (client) => {
      this.links.add(new Link(++this.connectionsOpened, client, this));
      this.moved();
    });
  }

  static async open(upstream: Address, spares?: Spares): Promise<Tap> {
    const listener = createServer({ noDelay: true });
    await once(listener.listen(0, host), 'listening');
    return new Tap(upstream, listener, spares);
  }

  get address(): Address {
    const { user, password, database } = this.upstream;
    return { host, port: this.#port, user, password, database, sslMode: 'disable' };
  }

  refuse(nth: number): void {
    this.#endRefusal?.();
    this.#endRefusal = refuseConnection(this.#listener, nth, () =>
      this.recording.add({ kind: 'note', text: 'a new connection is refused (injected)' }),
    );
  }

  /** Drops every connection, and refuses new ones: code that is still running can reach nothing. */
  close(): void {
    this.isClosed = true;
    this.#endRefusal?.();
    this.#listener.close();
    this.pools.close();
    for (const link of this.links) link.retire();
    for (const backend of this.leaving) backend.destroy();
    this.moved();
  }

  /** Resolves to true at the next move, or to false if there is none in `ms`. */
  nextMove(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      const settle = (moved = true): void => {
        wait.end();
        this.#watchers.delete(settle);
        resolve(moved);
      };
      const wait = patience(ms, () => settle(false));
      this.#watchers.add(settle);
    });
  }

  sent(statement: Statement): void {
    this.recording.add({ kind: 'statement', statement });
  }

  finished(statement: Statement): void {
    if (this.blocked.has(statement)) this.recording.add({ kind: 'resumed', statement });
  }

  moved(): void {
    this.moves++;
    for (const watcher of this.#watchers) watcher();
  }

  closed(link: Link, backend?: Socket): void {
    this.links.delete(link);
    if (backend) this.leaving.add(backend);
    backend?.once('close', () => {
      this.leaving.delete(backend);
      this.moved();
    });
    if (link.inTransaction && !link.statement?.fault && !this.isClosed) {
      this.recording.add({ kind: 'dropped', connection: link.number });
    }
    this.moved();
  }
}
