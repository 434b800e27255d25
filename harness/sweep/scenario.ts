/** What a kata tells a sweep, and what it is told back. docs/sweeps.md is the manual. */
import type { EntityManager, MikroORM, Options } from '@mikro-orm/postgresql';
import type { Statement } from '../wire/statement.ts';

/** What a scenario sets a case up with. */
export interface Stage {
  /** Everyone who will make a call in this case. Their ids count from 1. */
  callers: readonly Person[];
  /** Has the sweep try each value. The keys are clauses, which tell a failing case. */
  oneOf: <T>(values: Readonly<Record<string, T>>) => T;
  /** Has the sweep try one instance of the app and two, and gives each one's ORM. */
  instances: (options?: Partial<Options>) => MikroORM[];
  /** For a fake to await. It makes a step, at which the sweep can hold the call or have it throw. */
  outside: (name: string, options?: { canFail?: boolean }) => Promise<void>;
  /** Runs when the case has been judged. */
  defer: (cleanUp: () => unknown) => void;
}

export interface Person {
  name: string;
  id: number;
}

export interface Caller extends Person {
  /** The index of this caller's instance of the app. */
  instance: number;
  readonly orm: MikroORM;
  /** The request's context. */
  readonly em: EntityManager;
  /** Aborted when the caller hangs up. */
  signal: AbortSignal;
}

/** The calls that can be made, by words that follow a name: "buys two mugs". */
export type Actors = Readonly<Record<string, (caller: Caller) => Promise<unknown>>>;

export interface Script {
  /** The calls that are held, broken and abandoned. */
  actors: Actors;
  /** The calls that are made meanwhile. By default they are the same. */
  others?: Actors;
  /** What a request may have loaded before its call. It then flushes its context when it ends. */
  loads?: (caller: Caller) => unknown;
  /** A change of its own that a request may have pending as well. */
  changes?: (caller: Caller) => unknown;
  /** What happens elsewhere once the requests have loaded their rows, and before any call. */
  beforeCalls?: () => unknown;
  /** What must hold before every step, and while a step is held. */
  throughout?: (facts: Facts) => unknown;
  /** What must hold once every request has ended. */
  check: (facts: Facts) => unknown;
  /** One more ordinary call, with assertions of its own. */
  afterwards?: (facts: Facts) => unknown;
}

/** A statement, a cursor's fetch or an outside call. */
export interface Step {
  /** Its verb and table, or the outside call's name. */
  name: string;
  statement?: Statement;
  isOutside: boolean;
  canFail: boolean;
}

export const faultKinds = [
  'error',
  'deadlock',
  'serialization',
  'cut',
  'lost-reply',
  'reset',
  'late',
  'crash',
  'outside',
] as const;
export type FaultKind = (typeof faultKinds)[number];

export interface Strike {
  kind: FaultKind;
  step: Step;
  /** Whose call it struck. */
  call?: Call;
  /** Whether Postgres may have committed something without the caller's hearing of it. */
  isInDoubt: boolean;
}

export interface Call extends Person {
  /** Its key in `actors` or `others`. */
  does: string;
  instance: number;
  isAnswered: boolean;
  /** The result or, if it threw, `failed: <message>`. */
  outcome?: unknown;
  hasFailed: boolean;
  error?: unknown;
  /** The faults that struck it. */
  faults: Strike[];
  hasHungUp: boolean;
  /** Whether it had its answer while some step was still held. */
  wasAnsweredMeanwhile: boolean;
}

export interface Facts {
  /** In the order that they were made. */
  calls: Call[];
  outcomes: unknown[];
  faults: Strike[];
  /** Whether any fault is in doubt. */
  isInDoubt: boolean;
  /** The steps that were held. */
  held: Step[];
  /** Whether the last caller, who is not held, had to wait for a held step. */
  hasWaited: boolean;
  /** Whether each request had made its `changes`. */
  hasOwnWork: boolean;
  /** Steps that were taken when every call already had its answer. */
  afterAnswer: Step[];
}

export type Scenario<Extras> = (stage: Stage & Extras) => Script | Promise<Script>;
