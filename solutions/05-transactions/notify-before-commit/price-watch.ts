import { ChangeSetType, type MikroORM, type UnitOfWork } from '@mikro-orm/postgresql';
import { Product } from '../../shop/entities.ts';

/** Starts whatever follows from a new price. It returns at once, and never throws. */
export type Listener = (productId: number) => void;

/** Tells `listener` of each change of price, whichever of the ORM's contexts makes it. */
export function watchPrices(orm: MikroORM, listener: Listener): void {
  // A flush inside a transaction commits nothing, so its changes wait with that transaction.
  const waiting = new WeakMap<object, number[]>();
  const enclosing = new WeakMap<object, object | undefined>();

  function handTo(transaction: object | undefined, productIds: number[]): void {
    if (transaction) waiting.set(transaction, [...(waiting.get(transaction) ?? []), ...productIds]);
    else for (const productId of new Set(productIds)) listener(productId);
  }

  orm.em.getEventManager().registerSubscriber({
    beforeTransactionStart({ em, transaction }) {
      enclosing.set(em, transaction);
    },
    afterFlush({ em, uow }) {
      handTo(em.getTransactionContext(), repricedIn(uow));
    },
    // This also fires for a savepoint, whose changes now depend on the transaction around it.
    afterTransactionCommit({ em, transaction }) {
      handTo(enclosing.get(em), waiting.get(transaction) ?? []);
    },
  });
}

function repricedIn(uow: UnitOfWork): number[] {
  return uow
    .getChangeSets()
    .filter(({ meta, type }) => meta.class === Product.class && type === ChangeSetType.UPDATE)
    .filter(({ payload }) => 'price' in payload)
    .map((change) => Number(change.getPrimaryKey()));
}
