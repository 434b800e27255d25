import { readFileSync } from 'node:fs';

export interface Heartbeat {
  pid: number;
  cpuMs: number;
  /** It was sent from the middle of an import. */
  isLoading: boolean;
  /** The worker's inspector is open, so it may stand at a breakpoint for any length of time. */
  isDebugged: boolean;
}

const spinningCpuMs = 4000;
/** Where processor time cannot be read, a busy machine must be allowed for. */
const spinningWallMs = 8000;

export function heartbeatIn(message: unknown): Heartbeat | undefined {
  const isBeat = typeof message === 'object' && message !== null && 'heartbeat' in message;
  return isBeat ? (message.heartbeat as Heartbeat) : undefined;
}

/** Whether a worker has been computing since its last beat, and not just waiting for its turn. */
export function isSpinning(last: Heartbeat, silentMs: number): boolean {
  if (silentMs < spinningCpuMs) return false;
  try {
    // After the name come the state and ten more fields, then user and system time in 10 ms units.
    const fields = readFileSync(`/proc/${last.pid}/stat`, 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ');
    return (Number(fields[11]) + Number(fields[12])) * 10 - last.cpuMs > spinningCpuMs;
  } catch {
    return silentMs > spinningWallMs;
  }
}
