import { type InferEntity, defineEntity, p } from '@mikro-orm/postgresql';

export const Job = defineEntity({
  name: 'Job',
  properties: {
    /** An older job has a lower id. */
    id: p.integer().primary().autoincrement(),
    task: p.text(),
    status: p.enum(['waiting', 'done', 'failed'] as const).default('waiting'),
    error: p.text().nullable(),
  },
  indexes: [{ properties: ['status', 'id'] }],
});
export type Job = InferEntity<typeof Job>;

export const entities = [Job];
