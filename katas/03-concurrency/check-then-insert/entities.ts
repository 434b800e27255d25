import { type InferEntity, defineEntity, p } from '@mikro-orm/postgresql';

export const Member = defineEntity({
  name: 'Member',
  properties: {
    id: p.integer().primary().autoincrement(),
    /** In lower case. */
    email: p.text().index(),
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
