import { Complaint } from '../wire/complaint.ts';
import type { Link, Plan } from '../wire/link.ts';
import { gistOf } from '../wire/short-sql.ts';
import type { Fault, Statement } from '../wire/statement.ts';
import type { Wire } from '../wire/wire.ts';
import type { FaultKind, Step } from './scenario.ts';
import { isBookkeeping } from './steps.ts';

export const mostSteps = 20_000;

/** What is to become of a step. */
export interface Order {
  hold?: 'before' | 'reply';
  fault?: FaultKind;
}

interface Waiting {
  step: Step;
  /** Steps that arrive together go by this, so that chance does not order them. */
  rank: number;
  go(fault?: FaultKind): void;
  plan?: Plan;
  link?: Link;
}

const wireFaults: Readonly<Partial<Record<FaultKind, Fault>>> = {
  error: { kind: 'fail', code: '53100' },
  deadlock: { kind: 'fail', code: '40P01' },
  serialization: { kind: 'fail', code: '40001' },
  cut: { kind: 'cut-before' },
  crash: { kind: 'cut-before' },
  'lost-reply': { kind: 'cut-after' },
  reset: { kind: 'cut-after', isReset: true },
};

/**
 * Stops every step, and lets one go only when nothing else can move. So the same code takes the
 * same steps in the same order, and an answer that does not wait for a step comes before it.
 */
export class Conductor {
  /** Asked once about each step, when its turn has come. */
  decide: (step: Step) => Order | Promise<Order> = () => ({});
  readonly holds: { step: Step; release: () => void }[] = [];
  /** Each delivers a statement whose client has gone. */
  readonly strays: (() => void)[] = [];
  readonly #wire: Wire;
  #arrivals: Waiting[] = [];
  readonly #queue: Waiting[] = [];
  #isConducting = false;
  #taken = 0;

  constructor(wire: Wire) {
    this.#wire = wire;
    const { tap } = wire;
    const ordinary = tap.planFor;
    tap.planFor = (statement, link) =>
      this.#isConducting ? this.#planFor(statement, link) : ordinary(statement, link);
  }

  start(): void {
    this.#isConducting = true;
  }

  /** From now on, steps go as they come. */
  stop(): void {
    this.#isConducting = false;
    for (const waiting of [...this.#queue.splice(0), ...this.#arrivals.splice(0)]) waiting.go();
    for (const { release } of this.holds.splice(0)) release();
    for (const deliver of this.strays.splice(0)) deliver();
  }

  outside(name: string, canFail: boolean): Promise<void> {
    if (!this.#isConducting) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const go = (fault?: FaultKind): void => {
        this.#wire.note(`${name}: ${fault ? '✗ it throws (injected)' : 'done'}`);
        if (fault) reject(new Error(`${name} fails`));
        else resolve();
      };
      this.#arrive({ step: { name, isOutside: true, canFail }, rank: 0, go });
    });
  }

  /** Takes steps until none is left but those that are held. `skipTimer` may wake the code. */
  async advance(skipTimer: () => boolean = () => false): Promise<void> {
    do {
      await this.#wire.rest();
      this.#queue.push(...this.#arrivals.splice(0).sort((a, b) => a.rank - b.rank));
    } while ((await this.#takeNext()) || skipTimer());
  }

  async #takeNext(): Promise<boolean> {
    const [next] = this.#queue;
    if (!next) return false;
    if (++this.#taken > mostSteps) {
      // This step is never let go, which ends the loop.
      this.#queue.shift();
      throw new Complaint(`More than ${mostSteps} steps were taken. Is there a loop?`);
    }
    const { hold, fault } = await this.decide(next.step);
    this.#queue.shift();
    const { statement } = next.step;
    const { recording } = this.#wire.tap;
    if (hold === 'reply' && next.plan && statement) {
      next.plan.beforeReply = async () => {
        recording.add({ kind: 'reply-held', statement });
        await new Promise<void>((release) => this.holds.push({ step: next.step, release }));
        recording.add({ kind: 'reply-released', statement });
      };
    } else if (hold) {
      if (statement) recording.add({ kind: 'held', statement });
      else this.#wire.note(`${next.step.name}: held`);
      this.holds.push({ step: next.step, release: () => next.go(fault) });
      return true;
    }
    if (fault === 'late' && next.plan && statement) {
      next.plan.fault = { kind: 'cut-during' };
      recording.add({ kind: 'in-flight', statement });
      next.link?.client.destroy();
      this.strays.push(() => next.go());
    } else {
      next.go(fault);
    }
    return true;
  }

  #planFor(statement: Statement, link: Link): Plan {
    const wait = (name: string): Promise<void> =>
      new Promise((resolve) => {
        if (!this.#isConducting) return resolve();
        const step = { name, statement, isOutside: false, canFail: !isBookkeeping(statement) };
        const go = (fault?: FaultKind): void => {
          if (fault) plan.fault = wireFaults[fault];
          resolve();
        };
        this.#arrive({ step, rank: link.number, go, plan, link });
      });
    const plan: Plan = {
      beforeSending: () => wait(gistOf(statement)),
      beforeFetching: () => wait(`a fetch for ${gistOf(statement)}`),
    };
    return plan;
  }

  #arrive(waiting: Waiting): void {
    this.#arrivals.push(waiting);
    this.#wire.tap.moved();
  }
}
