import type { EntityManager } from '@mikro-orm/postgresql';
import { AuditEntry, OrderLine } from '../../shop/entities.ts';

/**
 * Takes a line off its order at once, so that the warehouse does not pack it. `em` is the request's
 * context, which loaded the line.
 */
export async function removeLine(em: EntityManager, line: OrderLine, actor: string): Promise<void> {
  // The request's own changes may yet be refused, so they must not be saved along with this.
  const work = em.fork();
  // Only the id crosses over: deleting an entity changes the object, and `line` is the request's.
  work.remove(work.getReference(OrderLine, line.id));
  work.create(AuditEntry, { actor, action: `took line ${line.id} off order ${line.order.id}` });
  await work.flush();

  // The row is gone, so the request forgets its copy. That takes it out of `order.lines` too.
  em.getUnitOfWork().unsetIdentity(line);
}
