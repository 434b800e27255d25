import type { EntityManager } from '@mikro-orm/postgresql';

export interface Sales {
  product: string;
  sold: number;
}

export interface Limits {
  /** Aborted when the caller leaves. */
  signal: AbortSignal;
  timeLimitMs: number;
}

const bestSellers = `
  select product.name as product, sum(order_line.quantity)::int as sold
    from order_line join product on product.id = order_line.product_id
   group by product.id
   order by sold desc, product.id
   limit 100`;

/** The best-selling products of all time. `em` is the request's context. */
export function salesReport(em: EntityManager, { signal, timeLimitMs }: Limits): Promise<Sales[]> {
  // On a fork, the transaction is the report's own, even if the request has one open.
  return em.fork().transactional(
    async (tx) => {
      // Postgres keeps the time itself. `local` ends the setting with the transaction.
      await tx.execute('set local statement_timeout = ?', [timeLimitMs]);
      return tx.execute<Sales[]>(bestSellers);
    },
    // By default, a signal only ends the waiting, and the query runs on.
    { signal, inflightQueryAbortStrategy: 'cancel query' },
  );
}
