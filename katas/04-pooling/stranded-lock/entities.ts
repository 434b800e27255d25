import { defineEntity, p } from '@mikro-orm/postgresql';

export const Merchant = defineEntity({
  name: 'Merchant',
  properties: {
    id: p.integer().primary().autoincrement(),
    /** What the shop owes the merchant, in cents. */
    owed: p.integer(),
  },
});

export const Payout = defineEntity({
  name: 'Payout',
  properties: {
    id: p.integer().primary().autoincrement(),
    merchant: () => p.manyToOne(Merchant),
    amount: p.integer(),
  },
});
