import type { EntityManager } from '@mikro-orm/postgresql';
import { Merchant, Payout } from './entities.ts';

/** One of the jobs that go through `runAlone`. It pays a merchant all that the shop owes. */
export async function payOut(em: EntityManager, merchantId: number): Promise<void> {
  const merchant = await em.findOneOrFail(Merchant, merchantId);
  if (merchant.owed === 0) return;

  em.create(Payout, { merchant, amount: merchant.owed });
  merchant.owed = 0;
}
