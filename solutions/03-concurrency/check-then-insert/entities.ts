import { type InferEntity, defineEntity, p } from '@mikro-orm/postgresql';

export const Member = defineEntity({
  name: 'Member',
  properties: {
    id: p.integer().primary().autoincrement(),
    /** In lower case. Of two inserts of one address, the constraint lets only one through. */
    email: p.text().unique(),
    name: p.text(),
  },
});
export type Member = InferEntity<typeof Member>;

/** Deleted when it is spent. A member can have several. */
export const Voucher = defineEntity({
  name: 'Voucher',
  properties: {
    id: p.integer().primary().autoincrement(),
    member: () => p.manyToOne(Member),
    /** In whole cents. */
    amount: p.integer(),
  },
});
export type Voucher = InferEntity<typeof Voucher>;

export const entities = [Member, Voucher];
