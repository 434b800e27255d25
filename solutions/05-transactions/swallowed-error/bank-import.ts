import { type EntityManager, UniqueConstraintViolationException, raw } from '@mikro-orm/postgresql';
import { Customer } from '../../shop/entities.ts';
import { TopUp } from './entities.ts';

export interface Transfer {
  /** The bank's name for this transfer. It is the same on every statement that lists it. */
  reference: string;
  customerId: number;
  amount: number;
}

export interface Report {
  credited: string[];
  skipped: string[];
}

/** Imports a bank statement, whole or not at all, and reports on its transfers by reference. */
export function importStatement(em: EntityManager, transfers: Transfer[]): Promise<Report> {
  return em.transactional(async (tx) => {
    const report: Report = { credited: [], skipped: [] };
    for (const transfer of transfers) {
      try {
        // An error aborts the transaction even if it is caught. A nested transaction is a
        // savepoint, and rolling back to it makes the outer one usable again. With `clear`, it
        // does not flush the outer context's pending changes, which its rollback can lose.
        await tx.transactional((nested) => credit(nested, transfer), { clear: true });
        report.credited.push(transfer.reference);
      } catch (error) {
        if (!(error instanceof UniqueConstraintViolationException)) throw error;
        report.skipped.push(transfer.reference);
      }
    }
    return report;
  });
}

async function credit(em: EntityManager, transfer: Transfer): Promise<void> {
  const { reference, customerId, amount } = transfer;
  await em.insert(TopUp, { reference, customer: customerId, amount });
  await em.nativeUpdate(Customer, customerId, { credit: raw('credit + ?', [amount]) });
}
