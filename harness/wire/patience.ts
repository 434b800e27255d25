import { clearInterval, setInterval } from 'node:timers';

const tickMs = 100;

export interface Patience {
  /** Starts the wait again. */
  renew(): void;
  end(): void;
}

/**
 * Calls `giveUp` when the process has been free to run for `ms`. It counts ticks and does not read
 * the clock, so a breakpoint or a laptop's sleep, however long, costs one tick.
 */
export function patience(ms: number, giveUp: () => void): Patience {
  const ticks = Math.ceil(ms / tickMs);
  let left = ticks;
  const timer = setInterval(() => {
    if (--left > 0) return;
    clearInterval(timer);
    giveUp();
  }, ms / ticks);
  return { renew: () => void (left = ticks), end: () => clearInterval(timer) };
}
