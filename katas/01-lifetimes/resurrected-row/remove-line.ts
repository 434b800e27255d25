import type { EntityManager } from '@mikro-orm/postgresql';
import { AuditEntry, type OrderLine } from '../../shop/entities.ts';

/**
 * Takes a line off its order at once, so that the warehouse does not pack it. `em` is the request's
 * context, which loaded the line.
 */
export async function removeLine(em: EntityManager, line: OrderLine, actor: string): Promise<void> {
  // The request's own changes may yet be refused, so they must not be saved along with this.
  const work = em.fork();
  work.remove(line);
  work.create(AuditEntry, { actor, action: `took line ${line.id} off order ${line.order.id}` });
  await work.flush();
}
