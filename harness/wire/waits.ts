import { gistOf } from './short-sql.ts';
import type { Tap } from './tap.ts';

const mostConnections = 4;

/** Says who is waiting for what, on a wire that has gone still. */
export function describeWaits(tap: Tap): string {
  const queues = [...tap.pools.pools]
    .filter((pool) => pool.waitingCount > 0)
    .map(({ waitingCount: count, options: { max } }) => {
      const who = count === 1 ? '1 caller waits' : `${count} callers wait`;
      return `${who} for the pool, which has lent out all its connections (${max})`;
    });
  const connections = [...tap.links].flatMap(({ number, state, statement, inTransaction }) => {
    const at = statement ? ` at ${gistOf(statement)}` : '';
    if (state === 'held') return `connection ${number} is held by the test${at}`;
    if (state === 'idle')
      return inTransaction ? `connection ${number} is idle in a transaction` : [];
    if (!statement || !tap.blocked.has(statement)) return `connection ${number} is busy${at}`;
    const by = tap.blocked.get(statement);
    return `connection ${number} waits for ${by ? `connection ${by}’s` : 'a'} lock${at}`;
  });
  const others = connections.splice(mostConnections).length;
  const waits = [
    ...queues,
    ...connections,
    ...(others > 0 ? [`and so on for ${others} more`] : []),
  ];
  return waits.length > 0
    ? waits.join('; ')
    : 'no statement is under way and nobody waits for the pool, so the code awaits something else that never comes';
}
