import type { Socket } from 'node:net';
import { serialize } from 'pg-protocol';
import { FrameReader, typeOf } from './frames.ts';
import type { Login } from './login.ts';

/** A connection to Postgres that has logged in. */
export interface Backend {
  socket: Socket;
  pid: number;
  login: Login;
}

/**
 * Server connections that one case of a sweep hands on to the next, wiped as a pooler would wipe
 * them. Logging in and filling a new backend's caches would be most of a case's time.
 */
export class Spares {
  readonly #ready = new Set<Backend>();
  readonly #wiping: Promise<void>[] = [];
  #isClosed = false;

  /** The sessions that are waiting here, which a clean-up must not end. */
  async pids(): Promise<number[]> {
    await Promise.all(this.#wiping.splice(0));
    return [...this.#ready].map(({ pid }) => pid);
  }

  /** Takes over an idle connection, from which the caller has removed its listeners. */
  keep(backend: Backend): void {
    const { socket } = backend;
    if (this.#isClosed) return void socket.end(serialize.end());
    const wiped = Promise.withResolvers<void>();
    const reader = new FrameReader('server');
    socket.on('close', () => {
      this.#ready.delete(backend);
      wiped.resolve();
    });
    socket.on('data', (chunk: Buffer) => {
      const types = reader.push(chunk).map(typeOf);
      if (types.includes('E')) return void socket.destroy();
      if (!types.includes('Z')) return;
      this.#ready.add(backend);
      wiped.resolve();
    });
    socket.resume().write(serialize.query('discard all'));
    this.#wiping.push(wiped.promise);
  }

  take({ key }: Login): Backend | undefined {
    const backend = this.#ready.values().find((it) => it.login.key === key);
    if (!backend) return undefined;
    this.#ready.delete(backend);
    backend.socket.removeAllListeners('data').removeAllListeners('close');
    return backend;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.pids();
    for (const { socket } of this.#ready) socket.end(serialize.end());
    this.#ready.clear();
  }
}
