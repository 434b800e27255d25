// Beyond the kata's goals, the solution survives a request that has used its context, and flushes.
import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { Customer } from '../../shop/entities.ts';
import { sendCredit } from './transfer.ts';

const transfer = scenario(async ({ shop }) => {
  for (const name of ['Ada', 'Ben']) await shop.add('customer', { name, credit: 1000 });
  return {
    loads: ({ em }) => em.findAll(Customer),
    actors: { 'sends Ben 300': ({ em }) => sendCredit(em, { fromId: 1, toId: 2, amount: 300 }) },
    async check({ calls: [{ hasFailed }] }) {
      const credits = (await shop.all('customer')).map((it) => it.credit);
      const due = hasFailed ? [1000, 1000] : [700, 1300];
      expect(credits, 'Credit should move only if Ada was told that it had').toEqual(due);
    },
  };
});

test('wherever a transfer fails, the request’s last flush moves no credit', ({ sweep }) =>
  sweep.everyFault(transfer, { faults: ['error'] }));
