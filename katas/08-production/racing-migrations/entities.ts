import { defineEntity, p } from '@mikro-orm/postgresql';

export const Product = defineEntity({
  name: 'Product',
  properties: {
    id: p.integer().primary().autoincrement(),
    name: p.text(),
    price: p.integer(),
  },
});
