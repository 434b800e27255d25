import { type EntityManager, LockMode } from '@mikro-orm/postgresql';
import { Customer } from '../../shop/entities.ts';

export interface Transfer {
  fromId: number;
  toId: number;
  amount: number;
}

export type Outcome = 'sent' | 'not-enough-credit';

/** Moves store credit from one customer to another. `em` is the request's context. */
export function sendCredit(em: EntityManager, transfer: Transfer): Promise<Outcome> {
  // A rollback does not undo changes to entities, so the fork keeps them from the request's flush.
  return em.fork().transactional((tx) => move(tx, transfer));
}

async function move(em: EntityManager, { fromId, toId, amount }: Transfer): Promise<Outcome> {
  const lockMode = LockMode.PESSIMISTIC_WRITE;
  // Every transfer locks the lower id first, so no two can each hold what the other wants.
  await em.find(Customer, [fromId, toId], { lockMode, orderBy: { id: 'asc' } });
  const sender = await em.findOneOrFail(Customer, fromId);
  const recipient = await em.findOneOrFail(Customer, toId);
  if (sender.credit < amount) return 'not-enough-credit';

  sender.credit -= amount;
  recipient.credit += amount;
  return 'sent';
}
