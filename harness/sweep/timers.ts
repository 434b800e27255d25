import { syncBuiltinESMExports } from 'node:module';
import promises from 'node:timers/promises';
import { getCallSites, promisify } from 'node:util';

interface Timer {
  due: number;
  fire(): void;
}

/**
 * Knows the timers that kata code sets, and can skip ahead to the next. A fix that backs off
 * between retries would otherwise sleep through each of hundreds of cases.
 */
export class Timers implements Disposable {
  readonly #pending = new Map<unknown, Timer>();
  readonly #restores: (() => void)[] = [];
  #skippedMs = 0;

  constructor() {
    const { setTimeout: set, clearTimeout: clear, Date: clock } = globalThis;
    const [sleep, now] = [promises.setTimeout, clock.now.bind(clock)];

    const start = (callback: () => void, ms = 0): NodeJS.Timeout => {
      const fire = (): void => {
        cancel(handle);
        callback();
      };
      const handle = set(fire, ms);
      this.#pending.set(handle, { due: this.#now + ms, fire });
      return handle;
    };
    const cancel = (handle?: NodeJS.Timeout): void => {
      this.#pending.delete(handle);
      clear(handle);
    };
    const setTimeout = (
      callback: (...args: unknown[]) => void,
      ms?: number,
      ...args: unknown[]
    ): NodeJS.Timeout =>
      isCalledByKata() ? start(() => callback(...args), ms) : set(callback, ms, ...args);
    const skippableSleep: typeof sleep = (ms, value, options) =>
      isCalledByKata() && !options?.signal
        ? new Promise((resolve) => start(() => resolve(value as never), ms))
        : sleep(ms, value, options);

    this.#replace(
      globalThis,
      'setTimeout',
      Object.assign(setTimeout, { [promisify.custom]: skippableSleep }),
    );
    this.#replace(globalThis, 'clearTimeout', cancel);
    this.#replace(promises, 'setTimeout', skippableSleep);
    this.#replace(clock, 'now', () => now() + Math.round(this.#skippedMs));
    syncBuiltinESMExports();
  }

  get #now(): number {
    return performance.now() + this.#skippedMs;
  }

  /** Gives a function that fires the next timer, and says whether there was one within `ms`. */
  allow(ms: number, mostTimers: number): () => boolean {
    const until = this.#skippedMs + ms;
    let left = mostTimers;
    return () => {
      const [next] = [...this.#pending.values()].sort((a, b) => a.due - b.due);
      const skipped = this.#skippedMs + Math.max(0, (next?.due ?? 0) - this.#now);
      if (!next || skipped > until || left-- <= 0) return false;
      this.#skippedMs = skipped;
      next.fire();
      return true;
    };
  }

  [Symbol.dispose](): void {
    for (const restore of this.#restores) restore();
    syncBuiltinESMExports();
  }

  #replace(owner: object, name: string, value: unknown): void {
    const original: unknown = Reflect.get(owner, name);
    Reflect.set(owner, name, value);
    this.#restores.push(() => Reflect.set(owner, name, original));
  }
}

/** A library's timers, such as a pool's for idle connections, keep to real time. */
function isCalledByKata(): boolean {
  const caller = getCallSites(3)[2]?.scriptName ?? 'node:';
  return !/^node:|[\\/]node_modules[\\/]/.test(caller);
}
