import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Link } from './link.ts';
import type { Monitor } from './monitor.ts';
import type { Tap } from './tap.ts';
import { inTransit, traffic } from './transit.ts';

/** Drivers and pools hand work on through a few turns of the event loop. */
const quietTurnsNeeded = 3;
/** Most statements end sooner than this, and then Postgres need not be asked about locks. */
const askAfterMs = 1;

/**
 * Waits until nothing can move by itself: every connection is idle, held by the test, or blocked
 * on a lock that will not be released. It goes by what Postgres and the sockets say, so a slow
 * machine changes when it returns but not what has happened by then.
 */
export async function stillness(
  tap: Tap,
  monitor: Monitor,
  giveUp: () => boolean = () => false,
): Promise<void> {
  let quietTurns = 0;
  while (quietTurns < quietTurnsNeeded && !tap.isClosed && !giveUp()) {
    const [moves, bytes] = [tap.moves, traffic()];
    await (tap.leaving.size > 0 ? tap.nextMove(askAfterMs) : nextTurn());
    const running = [...tap.links].filter((link) => link.state === 'running');
    const wereBlocked = running.every(({ statement }) => statement && tap.blocked.has(statement));
    const stuck =
      running.length === 0 ||
      quietTurns > 0 ||
      ((wereBlocked || !(await tap.nextMove(askAfterMs))) &&
        (await areAllBlocked(tap, running, monitor)));
    const isUnmoved = tap.moves === moves && traffic() === bytes;
    const isQuiet = stuck && isUnmoved && tap.leaving.size === 0 && !inTransit();
    quietTurns = isQuiet ? quietTurns + 1 : 0;
  }
}

async function areAllBlocked(tap: Tap, running: Link[], monitor: Monitor): Promise<boolean> {
  const moves = tap.moves;
  const { rows } = await monitor.query<{ pid: number; blockers: number[] }>({
    name: 'blockers',
    text: `select pid, array_replace(pg_blocking_pids(pid) || pg_safe_snapshot_blocking_pids(pid),
                                     pg_backend_pid(), 0) as blockers
             from unnest($1::int[]) as pid`,
    values: [running.flatMap((link) => link.backendPid ?? [])],
  });
  if (tap.moves !== moves) return false;

  const links = new Map([...tap.links].map((link) => [link.backendPid, link]));
  const blockersOf = (link: Link): number[] =>
    rows.find((row) => row.pid === link.backendPid)?.blockers ?? [];

  for (const link of running) {
    const [blocker] = blockersOf(link);
    if (blocker === undefined || !link.statement || tap.blocked.has(link.statement)) continue;
    const by = links.get(blocker)?.number;
    tap.blocked.set(link.statement, by);
    tap.recording.add({ kind: 'blocked', statement: link.statement, by });
  }

  // A deadlock ends by itself, and so does the session of a connection that has been closed.
  // A prepared transaction does not, nor does the test's own. Both have the pid 0 here.
  const isStuck = (link: Link, path: Link[]): boolean => {
    if (link.state !== 'running') return true;
    if (path.includes(link) || blockersOf(link).length === 0) return false;
    return blockersOf(link).every((pid) => {
      const blocker = links.get(pid);
      return blocker ? isStuck(blocker, [...path, link]) : pid === 0;
    });
  };
  return running.every((link) => isStuck(link, []));
}
