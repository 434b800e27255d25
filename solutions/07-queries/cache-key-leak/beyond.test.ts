// Beyond the kata's goals, the solution survives a change that is saved, and whose reply is lost.
import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { ShopWindows } from './shop-windows.ts';

const change = scenario(async ({ shop }) => {
  const mug = await shop.add('product', { tenant: 'pottery', name: 'Mug', price: 1000 });
  const windows = new ShopWindows(shop.orm);
  await windows.show('pottery');
  return {
    actors: {
      'reprices the mug': () => windows.setPrice('pottery', mug.id, 1200),
      'adds a bell': () => windows.add('pottery', { name: 'Bell', price: 500 }),
    },
    async check() {
      const onSale = await shop.sql('select name, price from product order by id');
      const shown = await windows.show('pottery');
      expect(shown, 'The window should show what the pottery sells now').toEqual(onSale);
    },
  };
});

test('whichever reply is lost, a change that was saved shows', ({ sweep }) =>
  sweep.everyFault(change, { faults: ['lost-reply'] }));
