import { ForksPoolWorker, type PoolOptions, type WorkerRequest } from 'vitest/node';
import type { SweepProgress } from '../fixtures/pace.ts';
import { type Heartbeat, heartbeatIn, isSpinning } from './spinning.ts';

export type Mishap = 'spinning' | 'silent' | 'interrupted' | 'exited';

export interface WorkerListener {
  mishap(file: string, mishap: Mishap): void;
  progress(progress: SweepProgress): void;
}

export const poolName = 'katas';

/** Silence is counted in ticks and not by the clock, so that a laptop's sleep is not taken for it. */
const tickMs = 500;

/** A vitest worker that can be started early, and that is stopped if kata code wedges it. */
export class WatchedWorker extends ForksPoolWorker {
  /** Vitest reuses a worker, where it may, only if that bears its pool's name. */
  override readonly name: string = poolName;
  readonly #usualLimitMs: number;
  readonly #listener: WorkerListener;
  #started?: Promise<void>;
  #stopped?: Promise<void>;
  #hasExited = false;
  #isToldToStop = false;
  #tellVitest?: (message: unknown) => void;
  #file?: string;
  #watch?: NodeJS.Timeout;
  #lastBeat?: Heartbeat;
  #sinceBeat = 0;
  #sinceMessage = 0;
  #testLimitMs = 0;

  constructor(options: PoolOptions, listener: WorkerListener) {
    const heartbeat = import.meta.resolve('./heartbeat.js');
    super({ ...options, execArgv: [...options.execArgv, '--import', heartbeat] });
    this.#usualLimitMs = options.project.config.testTimeout;
    this.#listener = listener;
  }

  get #silentTicks(): number {
    return (Math.max(this.#usualLimitMs, this.#testLimitMs) + 5000) / tickMs;
  }

  get isAlive(): boolean {
    return !this.#hasExited && !this.#stopped;
  }

  override start(): Promise<void> {
    return (this.#started ??= super.start().then(() => {
      super.on('exit', () => {
        this.#hasExited = true;
        // A worker that is told to stop exits by itself, and on Windows that can overtake its answer.
        if (this.#isToldToStop) void this.stop();
        else this.end('exited');
        this.#answerIfGone();
      });
    }));
  }

  override on(event: string, callback: (message: unknown) => void): void {
    if (event !== 'message') return super.on(event, callback);
    this.#tellVitest = callback;
    super.on(event, (message: unknown) => {
      const beat = heartbeatIn(message);
      if (beat) {
        this.#lastBeat = beat;
        this.#sinceBeat = 0;
        if (beat.isLoading) this.#sinceMessage = 0;
        return;
      }
      this.#sinceMessage = 0;
      const { progress, testLimitMs } = Object(message) as {
        progress?: SweepProgress;
        testLimitMs?: number;
      };
      if (progress) this.#listener.progress(progress);
      else if (testLimitMs !== undefined) this.#testLimitMs = testLimitMs;
      else callback(message);
    });
  }

  override send(message: WorkerRequest): void {
    if (message.type === 'run') {
      this.#file = message.context.files[0]?.filepath;
      clearInterval(this.#watch);
      this.#watch = setInterval(() => {
        if (this.#lastBeat?.isDebugged) return;
        const silentMs = ++this.#sinceBeat * tickMs;
        if (this.#lastBeat && isSpinning(this.#lastBeat, silentMs)) this.end('spinning');
        else if (++this.#sinceMessage > this.#silentTicks) this.end('silent');
      }, tickMs).unref();
    }
    if (message.type === 'stop') this.#isToldToStop = true;
    if (this.isAlive) super.send(message);
    this.#answerIfGone();
  }

  /** Once vitest has told a worker to stop, it ignores an exit, and waits a minute for an answer. */
  #answerIfGone(): void {
    if (!this.#isToldToStop || !this.#hasExited) return;
    this.#tellVitest?.({ type: 'stopped', __vitest_worker_response__: true });
  }

  /** Ends the worker's run from outside. Vitest sees an exit, and moves on. */
  end(mishap: Mishap): void {
    if (this.#file !== undefined && !this.#stopped) this.#listener.mishap(this.#file, mishap);
    void this.stop();
  }

  override stop(): Promise<void> {
    clearInterval(this.#watch);
    // Vitest would wait for the exit of a process that a signal has already ended.
    return (this.#stopped ??= this.#hasExited || !this.#started ? Promise.resolve() : super.stop());
  }
}
