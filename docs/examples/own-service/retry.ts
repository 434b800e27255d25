import { setTimeout } from 'node:timers/promises';

/** Node's codes for a broken socket, and Postgres's for a session that it ended or cannot start. */
const lostCodes = /^(ECONNRESET|ECONNREFUSED|EPIPE|ETIMEDOUT|57P0[123]|0800[0136])$/;
/** pg gives these no code. */
const lostMessages = /Connection terminated unexpectedly|connection error and is not queryable/;

function isConnectionLost(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const code = 'code' in error ? String(error.code) : '';
  return lostCodes.test(code) || lostMessages.test(error.message);
}

/** Tries three times. A lost connection may hide a commit, so `work` must be safe to repeat. */
export async function withRetry<T>(work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (attempt === 3 || !isConnectionLost(error)) throw error;
      await setTimeout(Math.random() * 50 * 2 ** attempt);
    }
  }
}
