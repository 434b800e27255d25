import { inspect } from 'node:util';
import { messageOf } from '../basics/setup-error.ts';
import { Complaint } from '../wire/complaint.ts';
import { describeWaits } from '../wire/waits.ts';
import { type Wire, stallMs } from '../wire/wire.ts';
import type { Conductor, Order } from './conductor.ts';
import type { Call, Caller, Facts, FaultKind, Script, Step } from './scenario.ts';
import { canStrike, takesEffect } from './steps.ts';
import type { Timers } from './timers.ts';
import { listed } from './words.ts';

/** How far the clock may skip: while a step is held, and for a call to be answered. */
const patience = { whileHeld: [3000, 30], forAnswer: [60_000, 1000] } as const;
/** Code that goes on trying after this many faults in one call is taken never to give up. */
export const mostStrikes = 50;

/** A call that is ready to be made. */
export interface Part {
  caller: Caller;
  does: string;
  act: (caller: Caller) => Promise<unknown>;
  hangUp: AbortController;
}

/** What to do with the steps of a turn, which count from 1. */
export type Orders = (step: Step, at: number) => Order;

/** The steps from one call's start until the next one's, or until a release. */
export interface Turn {
  call?: Call;
  steps: Step[];
}

/** One case, under way: the calls that have been made, and what has happened to them. */
export class Run {
  readonly facts: Facts;
  /** What the sweep has done, a sentence at a time. */
  readonly story: string[] = [];
  readonly wire: Wire;
  readonly #conductor: Conductor;
  readonly #timers: Timers;
  readonly #script: Script;
  readonly #onStep: () => void;
  #isDead = false;
  #deadSteps = 0;

  constructor(
    wire: Wire,
    conductor: Conductor,
    timers: Timers,
    script: Script,
    onStep: () => void,
  ) {
    this.wire = wire;
    this.#conductor = conductor;
    this.#timers = timers;
    this.#script = script;
    this.#onStep = onStep;
    this.facts = {
      calls: [],
      faults: [],
      held: [],
      afterAnswer: [],
      hasWaited: false,
      hasOwnWork: false,
      get outcomes() {
        return this.calls.map((call) => call.outcome);
      },
      get isInDoubt() {
        return this.faults.some((fault) => fault.isInDoubt);
      },
    };
  }

  get isHolding(): boolean {
    return this.#conductor.holds.length > 0;
  }

  /** Whether anything has been held, broken or abandoned. */
  get wasDisturbed(): boolean {
    const { held, faults, calls } = this.facts;
    return held.length + faults.length > 0 || calls.some((call) => call.hasHungUp);
  }

  /** Makes a call. The steps that follow are its turn, and `orders` decides on them. */
  start({ caller, does, act }: Part, orders: Orders = () => ({})): Turn & { call: Call } {
    const { name, id, instance } = caller;
    const blank = {
      isAnswered: false,
      hasFailed: false,
      hasHungUp: false,
      wasAnsweredMeanwhile: false,
    };
    const call: Call = { name, id, instance, does, faults: [], ...blank };
    const turn = { call, steps: [] };
    this.facts.calls.push(call);
    this.#begin(turn, orders);
    this.wire.note(`${name} ${does}`);
    Promise.try(act, caller).then(
      (outcome) => this.#answer(call, { outcome }),
      (error: unknown) =>
        this.#answer(call, { error, hasFailed: true, outcome: `failed: ${messageOf(error)}` }),
    );
    return turn;
  }

  /** Lets every call go as far as it can. A step that is held stays so for three seconds. */
  async advance(): Promise<void> {
    await this.#conductor.advance();
    const skip = this.#timers.allow(...patience.whileHeld);
    const isWaitingForLock = (): boolean =>
      [...this.wire.tap.links].some((link) => link.state === 'running');
    await this.#conductor.advance(() => !isWaitingForLock() && skip());
  }

  /** Lets go the steps that are held, or the first few. With several calls, later steps are nobody's. */
  async release({ count = Infinity, isSameTurn = false } = {}): Promise<void> {
    if (!this.isHolding) return;
    for (const call of this.facts.calls) call.wasAnsweredMeanwhile ||= call.isAnswered;
    await this.#script.throughout?.(this.facts);
    if (!isSameTurn) this.#begin({ steps: [] }, () => ({}));
    for (const { step, release } of this.#conductor.holds.splice(0, count)) {
      this.#countLate(step);
      release();
      await this.wire.rest();
    }
    await this.#conductor.advance();
  }

  /** Runs until every call has its answer, and whatever it left running has ended too. */
  async finish(): Promise<void> {
    const unanswered = (): Call[] => this.facts.calls.filter((call) => !call.isAnswered);
    await this.#until(
      () => unanswered().length === 0 || this.#isDead,
      () => {
        const names = unanswered().map(({ name }) => name);
        return `${listed(names)} never ${names.length === 1 ? 'gets' : 'get'} an answer`;
      },
    );
    const died = { hasFailed: true, outcome: 'failed: the process died' };
    for (const call of unanswered()) this.#answer(call, died);
  }

  /** Awaits work of the test's own, which may call the kata's code and so may hang. */
  async await(work: () => unknown, complaint: string): Promise<void> {
    let isDone = false;
    const result = Promise.try(work).finally(() => {
      isDone = true;
      this.wire.tap.moved();
    });
    result.catch(() => {});
    await this.#until(
      () => isDone,
      () => complaint,
    );
    await result;
  }

  async #until(isDone: () => boolean, complaint: () => string): Promise<void> {
    const conductor = this.#conductor;
    const { tap, monitor } = this.wire;
    const skip = this.#timers.allow(...patience.forAnswer);
    for (let hasStalled = false; ;) {
      const [moves, asked] = [tap.moves, monitor.asked];
      await conductor.advance(() => conductor.strays.length === 0 && !isDone() && skip());
      const stray = conductor.strays.shift();
      if (stray) {
        await this.advance();
        this.wire.note('what was on its way reaches Postgres');
        stray();
      } else if (isDone()) {
        return this.advance();
      } else if (hasStalled && moves === tap.moves && asked === monitor.asked) {
        throw new Complaint(`${complaint()}: ${describeWaits(tap)}.`);
      } else {
        hasStalled = !(await tap.nextMove(stallMs));
      }
    }
  }

  #begin(turn: Turn, orders: Orders): void {
    this.#conductor.decide = async (step) => {
      this.#onStep();
      if (this.#isDead) return this.#afterDeath();
      await this.#script.throughout?.(this.facts);
      const order = orders(step, turn.steps.push(step));
      const fault = order.fault && canStrike(order.fault, step) ? order.fault : undefined;
      if (order.hold) this.facts.held.push(step);
      else this.#countLate(step);
      if (fault) this.#strike(fault, step, turn.call);
      return { hold: order.hold, fault };
    };
  }

  #countLate(step: Step): void {
    if (this.facts.calls.every((call) => call.isAnswered)) this.facts.afterAnswer.push(step);
  }

  #strike(kind: FaultKind, step: Step, call?: Call): void {
    const isInDoubt = ['lost-reply', 'reset', 'late'].includes(kind) && takesEffect(step);
    const strike = { kind, step, call, isInDoubt };
    this.facts.faults.push(strike);
    call?.faults.push(strike);
    if (kind !== 'crash') return;
    this.#isDead = true;
    this.wire.note('the process dies');
    for (const link of this.wire.tap.links)
      if (link.statement !== step.statement || !step.statement) link.cut();
  }

  /** A dead process's steps all fail, so that its module is not left holding a mutex. */
  #afterDeath(): Order {
    if (++this.#deadSteps > mostStrikes)
      throw new Complaint('The code never stops trying to reach Postgres.');
    return { fault: 'crash' };
  }

  #answer(call: Call, answer: Partial<Call>): void {
    if (call.isAnswered) return;
    Object.assign(call, answer, { isAnswered: true });
    const { outcome } = call;
    const text =
      typeof outcome === 'string'
        ? outcome
        : inspect(outcome, { breakLength: Infinity, depth: 1, compact: true });
    this.wire.note(
      `${call.name}’s call ends${outcome === undefined ? '' : `: ${text.slice(0, 120)}`}`,
    );
  }
}
