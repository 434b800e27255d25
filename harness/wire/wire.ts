import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Scheduler } from 'fast-check';
import type pg from 'pg';
import type { Address } from '../postgres/address.ts';
import { Complaint } from './complaint.ts';
import { Monitor } from './monitor.ts';
import { type WireEvent, limits } from './recording.ts';
import { type Breakage, type Gate, Rules } from './rules.ts';
import type { Spares } from './spares.ts';
import { type Matcher, type Statement, matches } from './statement.ts';
import { type Step, stepsOf } from './steps.ts';
import { stillness } from './stillness.ts';
import { Tap } from './tap.ts';
import { renderTimeline } from './timeline.ts';
import { describeWaits } from './waits.ts';

/** Work that leaves the wire still for this long has hung. A retry's back-off is far shorter. */
export const stallMs = 2000;
/** How long work that a test left running may take to end, before its connections are cut. */
const windDownMs = 200;

export interface Hold {
  /** Resolves when a statement is being held. It fails the test if none comes. */
  readonly reached: Promise<Statement>;
  release(): void;
}

export interface Times {
  /** How many matching statements to hit. The default is one; `Infinity` is allowed. */
  times?: number;
}

export interface Observer {
  heard(event: WireEvent): void;
  reopened(): void;
}

/** A test's view of the wire between kata code and Postgres. docs/fixtures.md is its manual. */
export class Wire {
  readonly monitor: Monitor;
  /** What the timeline calls each database. */
  readonly databaseNames = new Map<string, string>();
  observer?: Observer;
  #tap: Tap;
  #rules: Rules;

  private constructor(tap: Tap, monitor: pg.Client) {
    this.#tap = tap;
    this.#rules = this.#govern(tap);
    this.monitor = new Monitor(monitor);
  }

  /** `monitor` is a direct connection, on which Postgres is asked about locks. */
  static async open(upstream: Address, monitor: pg.Client): Promise<Wire> {
    return new Wire(await Tap.open(upstream), monitor);
  }

  /** For the sweep, which takes the place of a test's holds and faults. */
  get tap(): Tap {
    return this.#tap;
  }

  /** Where kata code connects. */
  get address(): Address {
    return this.#tap.address;
  }

  get events(): WireEvent[] {
    return this.#tap.recording.events;
  }

  /** The statements so far, or those that match, in the order that they were sent on. */
  statements(matcher: Matcher = () => true): Statement[] {
    if (!this.#tap.recording.isComplete) {
      const most = limits.firstEvents + limits.lastEvents;
      throw new Complaint(`More than ${most} statements ran. Is there a loop?`);
    }
    return this.events.flatMap((event) =>
      event.kind === 'statement' && matches(matcher, event.statement) ? [event.statement] : [],
    );
  }

  get connectionsOpened(): number {
    return this.#tap.connectionsOpened;
  }

  get openConnections(): number {
    return this.#tap.links.size;
  }

  get openTransactions(): number {
    return [...this.#tap.links].filter((link) => link.inTransaction).length;
  }

  /** Adds a line of the test's own to the timeline. */
  note(text: string): void {
    this.#tap.recording.add({ kind: 'note', text });
    this.#tap.moved();
  }

  /** The story so far, in the words of the timeline. */
  steps(): Step[] {
    const open = [...this.#tap.links].filter((link) => link.inTransaction).slice(0, 10);
    const text = '(its transaction is still open)';
    return [
      ...stepsOf(this.#tap.recording.story, this.databaseNames),
      ...open.map((link) => ({ connection: link.number, text })),
    ];
  }

  timeline(): string {
    return renderTimeline(this.steps());
  }

  /** Keeps the next matching statement from Postgres until it is released. */
  holdNext(matcher: Matcher): Hold {
    return this.#hold(this.#rules.addGate(matcher, 'statement'));
  }

  /** Lets Postgres run the next matching statement, and keeps its reply until it is released. */
  holdNextReply(matcher: Matcher): Hold {
    return this.#hold(this.#rules.addGate(matcher, 'reply'));
  }

  /** Has Postgres raise `sqlState` in place of the next matching statement. */
  failNext(matcher: Matcher, sqlState: string, { times = 1 }: Times = {}): Breakage {
    return this.#rules.addFault(matcher, { kind: 'fail', code: sqlState }, times);
  }

  /** Drops the connection in place of sending the next matching statement. */
  cutBefore(matcher: Matcher, { times = 1 }: Times = {}): Breakage {
    return this.#rules.addFault(matcher, { kind: 'cut-before' }, times);
  }

  /** As if the process had died: from the next matching statement on, nothing that it sends arrives. */
  cutFrom(matcher: Matcher): Breakage {
    let isDead = false;
    return this.cutBefore((it) => (isDead ||= matches(matcher, it)), { times: Infinity });
  }

  /** Lets Postgres apply the next matching statement, then drops the connection with the reply. */
  cutAfter(matcher: Matcher, { times = 1 }: Times = {}): Breakage {
    return this.#rules.addFault(matcher, { kind: 'cut-after' }, times);
  }

  /** Drops the client's end at the next matching statement, which reaches Postgres on release. */
  cutDuring(matcher: Matcher): Hold {
    return this.#hold(this.#rules.addGate(matcher, 'flight'));
  }

  /** Drops every connection with no statement running or held, even one in a transaction. */
  cutIdle(): void {
    for (const link of this.#tap.links) if (link.state === 'idle') link.cut();
  }

  /** The nth new connection from now gets ECONNREFUSED. It replaces any refusal still to come. */
  refuseConnection(nth = 1): void {
    this.#tap.refuse(nth);
  }

  /** Waits until every connection is idle, held, or blocked on a lock. */
  settled(): Promise<void> {
    return stillness(this.#tap, this.monitor);
  }

  /** As `settled`, and until the test's own queries, and any reading of files, have ended too. */
  async rest(): Promise<void> {
    const isLoading = (): boolean =>
      process.getActiveResourcesInfo().some((it) => it.startsWith('FSReq'));
    for (let asked = -1; asked !== this.monitor.asked || isLoading();) {
      asked = this.monitor.asked;
      await this.monitor.idle();
      await nextTurn();
      await this.settled();
    }
  }

  /** Waits until `work` has ended or can get no further: at a hold, a lock, a mutex or a pool. */
  async finishedOrBlocked(work: Promise<unknown>): Promise<'finished' | 'blocked'> {
    const isDone = this.#watch(work);
    await stillness(this.#tap, this.monitor, isDone);
    return isDone() ? 'finished' : 'blocked';
  }

  /** Awaits `work`. If it hangs, the test fails with `complaint` and does not wait for a timeout. */
  finished<T>(work: Promise<T>, complaint = 'The code never answers'): Promise<T> {
    return this.#drive(work, complaint);
  }

  /** Runs `work` while fast-check decides which waiting statement, or other task, goes next. */
  async interleave<T>(scheduler: Scheduler, work: () => Promise<T>): Promise<T> {
    const rules = this.#rules;
    rules.startScheduling();
    try {
      return await this.#drive(work(), 'Some call never gets an answer', scheduler);
    } finally {
      rules.stopScheduling();
    }
  }

  /** Starts afresh on a new port, with no history, holds, faults or connections. */
  async reopen(spares?: Spares): Promise<void> {
    await this.close();
    this.#tap = await Tap.open(this.#tap.upstream, spares);
    this.#rules = this.#govern(this.#tap);
    this.observer?.reopened();
  }

  async close(): Promise<void> {
    this.#rules.lift();
    // Cutting off work in mid-flight would bury the test's failure under unhandled rejections.
    const deadline = performance.now() + windDownMs;
    try {
      await stillness(this.#tap, this.monitor, () => performance.now() > deadline);
    } finally {
      this.#tap.close();
    }
  }

  #govern(tap: Tap): Rules {
    const rules = new Rules(tap.recording);
    tap.planFor = (statement) => rules.planFor(statement);
    tap.recording.onEvent = (event) => this.observer?.heard(event);
    return rules;
  }

  #hold(gate: Gate): Hold {
    const wanted = gate.matcher instanceof RegExp ? `matching ${gate.matcher}` : 'to hold';
    const reach = (): Promise<Statement> =>
      this.finished(gate.arrival.promise, `The test waited for a statement ${wanted}, in vain`);
    return {
      get reached() {
        return reach();
      },
      release: () => {
        gate.armed = false;
        gate.release.resolve();
      },
    };
  }

  #watch(work: Promise<unknown>): () => boolean {
    const tap = this.#tap;
    let done = false;
    const end = (): void => {
      done = true;
      tap.moved();
    };
    work.then(end, end);
    return () => done;
  }

  async #drive<T>(work: Promise<T>, complaint: string, scheduler?: Scheduler): Promise<T> {
    const tap = this.#tap;
    const isDone = this.#watch(work);
    while (!tap.isClosed) {
      await stillness(tap, this.monitor, scheduler ? undefined : isDone);
      if (scheduler) this.#rules.offerTo(scheduler);
      if (scheduler?.count()) await scheduler.waitNext(1);
      else if (isDone()) break;
      else if (!(await tap.nextMove(stallMs)) && !scheduler?.count()) {
        throw new Complaint(`${complaint}: ${describeWaits(tap)}.`);
      }
    }
    return work;
  }
}
