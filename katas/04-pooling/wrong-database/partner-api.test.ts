import * as fc from 'fast-check';
import { expect } from 'vitest';
import { scenario, testWith } from '#fixtures';
import { entities } from '../../shop/entities.ts';
import { openPartnerApi } from './partner-api.ts';

const options = { pool: { max: 2 } };
const test = testWith({ entities, options, name: 'live' }, { entities, options, name: 'sandbox' });

const [liveKey, testKey] = ['live_4f9a', 'test_77c1'];

/** Opens the API on two databases. Orders are told apart by their totals. */
async function openApi(live, sandbox, check = async () => {}) {
  for (const shop of [live, sandbox]) await shop.add('customer', { name: 'Ada' });
  const api = openPartnerApi({ live: live.orm, sandbox: sandbox.orm }, check);
  const totalsIn = async (shop) =>
    (await shop.all('order')).map((order) => order.total).toSorted((a, b) => a - b);

  return {
    order: (apiKey, total) => api.placeOrder({ apiKey, customerId: 1, total }),
    saved: async () => ({ live: await totalsIn(live), sandbox: await totalsIn(sandbox) }),
  };
}

test('orders go by their keys, on the ORMs’ connections', async ({ shop, secondShop, wire }) => {
  const api = await openApi(shop, secondShop);
  for (const { orm } of [shop, secondShop]) await orm.em.execute('select 1');

  await api.order(liveKey, 100);
  await api.order(testKey, 200);
  await api.order(liveKey, 300);

  const due = { live: [100, 300], sandbox: [200] };
  expect(await api.saved(), 'Each order should be in the database of its key').toEqual(due);
  expect(wire.connectionsOpened, 'The one connection that each ORM had is enough').toBe(2);
});

test('a live order stays live when a test overtakes it', async ({ shop, secondShop, wire }) => {
  const slowCheck = Promise.withResolvers();
  const api = await openApi(shop, secondShop, async ({ total }) => {
    if (total === 100) await slowCheck.promise;
  });

  wire.note('a live order for 100 arrives, and waits for its fraud check');
  const first = api.order(liveKey, 100);
  await wire.finishedOrBlocked(first);
  wire.note('a test order for 200 arrives');
  await wire.finished(api.order(testKey, 200), 'One slow fraud check should hold up no other call');
  wire.note('the live order passes its fraud check');
  slowCheck.resolve();
  await wire.finished(first);

  expect(await api.saved(), 'The live order for 100 should be in the live database').toEqual({
    live: [100],
    sandbox: [200],
  });
});

/** Each order's total is its caller's id. A fraud check that throws has refused the order. */
const ordering = scenario(async ({ shop, secondShop, outside }) => {
  const passed = [];
  const api = await openApi(shop, secondShop, async ({ total }) => {
    await outside('the fraud check');
    passed.push(total);
  });

  return {
    actors: {
      'places a live order': ({ id }) => api.order(liveKey, id),
      'places a test order': ({ id }) => api.order(testKey, id),
    },
    async throughout({ calls }) {
      if (calls.length > 2) return;
      const { live, sandbox } = await api.saved();
      const unchecked = [...live, ...sandbox].filter((total) => !passed.includes(total));
      expect(unchecked, 'No order should be saved before it has passed its check').toEqual([]);
    },
    async check({ calls, held, hasWaited }) {
      const due = { live: [], sandbox: [] };
      for (const { name, id, does, error, hasFailed, faults } of calls) {
        if (!hasFailed) due[does.includes('live') ? 'live' : 'sandbox'].push(id);
        if (faults.length === 0) expect(error, `${name}’s order should succeed`).toBeUndefined();
        if (faults[0]?.step.isOutside) expect(hasFailed, `${name} was refused`).toBe(true);
      }
      const message = 'Each confirmed order, and no other, should be in the database of its key';
      expect(await api.saved(), message).toEqual(due);
      if (held[0]?.isOutside) {
        expect(hasWaited, 'A slow fraud check should hold up no other call').toBe(false);
      }
    },
  };
});

test('however two calls overlap or fail, no order strays', ({ sweep }) =>
  sweep.everyOverlap(ordering));

test('many slow fraud checks hold up no other call', ({ sweep }) => sweep.crowd(ordering));

test('whatever keys arrive at once, no order strays', ({ shop, secondShop, checkProperty }) => {
  const odd = ['4f9a', 'live_test_1', 'tester_9', 'TEST_5', 'test_live_2'];
  const keys = fc.array(fc.constantFrom(liveKey, testKey, ...odd), { minLength: 2, maxLength: 5 });

  return checkProperty(
    fc.property(keys, async (apiKeys) => {
      const api = await openApi(shop, secondShop);

      await Promise.all(apiKeys.map((apiKey, at) => api.order(apiKey, at + 1)));

      const due = { live: [], sandbox: [] };
      apiKeys.forEach((key, at) => due[key.startsWith('test_') ? 'sandbox' : 'live'].push(at + 1));
      expect(await api.saved(), 'Each order should be in the database of its key').toEqual(due);
    }),
    {
      runs: 8,
      examples: [[[testKey, liveKey]], [odd]],
      tell: (apiKeys) => `Orders for 1, 2 and so on have the keys ${apiKeys.join(', ')}.`,
    },
  );
});
