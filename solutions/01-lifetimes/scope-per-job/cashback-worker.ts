import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';
import { asFunction, createContainer } from 'awilix';
import { Customer } from '../../shop/entities.ts';

export interface Job {
  customerId: number;
  amount: number;
  done(): void;
  failed(error: unknown): void;
}

/** Yields jobs as they come, and ends when the signal is aborted. */
export type Queue = (signal: AbortSignal) => AsyncIterable<Job>;

/** A session with the fraud service. It must be closed after use. */
export interface FraudCheck {
  /** Looks at a customer with her new balance, and throws to refuse. */
  approve(customer: Customer): Promise<void>;
  close(): Promise<void>;
}

function cashback({ em, fraudCheck }: { em: EntityManager; fraudCheck: FraudCheck }) {
  return {
    async pay({ customerId, amount }: Job): Promise<void> {
      const customer = await em.findOneOrFail(Customer, customerId);
      customer.credit += amount;
      await fraudCheck.approve(customer);
      await em.flush();
    },
  };
}

export function startWorker(
  orm: MikroORM,
  queue: Queue,
  connect: () => FraudCheck,
): { stop(): Promise<void> } {
  const container = createContainer({ strict: true }).register({
    em: asFunction(() => orm.em.fork()).scoped(),
    fraudCheck: asFunction(connect)
      .scoped()
      .disposer((session) => session.close()),
    cashback: asFunction(cashback).scoped(),
  });

  async function run(signal: AbortSignal): Promise<void> {
    for await (const job of queue(signal)) {
      // A job is a unit of work, so it gets a scope, and a context, that end with it.
      const scope = container.createScope();
      try {
        await scope.resolve('cashback').pay(job);
        job.done();
      } catch (error) {
        job.failed(error);
      } finally {
        // The job has been reported. A session that fails to close must not end the loop.
        await scope.dispose().catch(console.error);
      }
    }
  }

  const stopping = new AbortController();
  const running = run(stopping.signal);
  return {
    async stop() {
      stopping.abort();
      await running;
    },
  };
}
