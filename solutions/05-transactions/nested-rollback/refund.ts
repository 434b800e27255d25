import { type EntityManager, IsolationLevel } from '@mikro-orm/postgresql';
import { AuditEntry, Order } from '../../shop/entities.ts';

/** The most credit that a customer may hold. */
const creditLimit = 10_000;

/** Refunds a paid order as store credit. `em` is the request's context. */
export async function refund(em: EntityManager, clerk: string, orderId: number): Promise<void> {
  const paidOrder = { id: orderId, status: 'paid' } as const;

  // Inside the refund's transaction, the audit's would be only a savepoint. Here it commits.
  const journal = em.fork();
  const { total } = await journal.findOneOrFail(Order, paidOrder);
  await audit(journal, clerk, `refund ${total} on order ${orderId}`);

  // A rollback does not undo changes to entities, so the fork keeps them from the request's flush.
  await em.fork().transactional(
    async (tx) => {
      const order = await tx.findOneOrFail(Order, paidOrder, { populate: ['customer'] });
      order.status = 'cancelled';
      order.customer.credit += order.total;

      if (order.customer.credit > creditLimit) {
        throw new Error('The refund would take the customer over the credit limit.');
      }
    },
    { isolationLevel: IsolationLevel.REPEATABLE_READ },
  );
}

/** Records an attempt, whatever comes of it. */
async function audit(em: EntityManager, actor: string, action: string): Promise<void> {
  await em.transactional((tx) => {
    tx.create(AuditEntry, { actor, action });
  });
}
