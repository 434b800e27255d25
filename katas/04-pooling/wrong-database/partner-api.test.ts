import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, testWith } from '#fixtures';
import { entities } from '../../shop/entities.ts';
import { openPartnerApi } from './partner-api.ts';

const options = { pool: { max: 2 } };
const test = testWith({ entities, options, name: 'live' }, { entities, options, name: 'sandbox' });

const [liveKey, testKey] = ['live_4f9a', 'test_77c1'];

/** Opens the API on two databases, which have customers 1 and 2, but no customer 3. */
async function openApi(live, sandbox, check = async () => {}) {
  for (const shop of [live, sandbox])
    for (const name of ['Ada', 'Ben']) await shop.add('customer', { name });
  const api = openPartnerApi({ live: live.orm, sandbox: sandbox.orm }, check);
  const list = async (shop, column = 'total') =>
    (await shop.all('order')).map((order) => order[column]).toSorted((a, b) => a - b);

  return {
    order: (apiKey, total, customerId = 1) => api.placeOrder({ apiKey, customerId, total }),
    saved: async (by) => ({ live: await list(live, by), sandbox: await list(sandbox, by) }),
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

  const due = { live: [100], sandbox: [200] };
  expect(await api.saved(), 'The live order for 100 should be in the live database').toEqual(due);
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
      for (const total of Object.values(await api.saved()).flat())
        expect(passed, 'No order should be saved before it has passed its check').toContain(total);
    },
    async check({ calls, held, hasWaited }) {
      const due = { live: [], sandbox: [] };
      for (const { name, id, does, error, hasFailed, faults } of calls) {
        if (!hasFailed) due[does.includes('live') ? 'live' : 'sandbox'].push(id);
        if (faults.length === 0) expect(error, `${name}’s order should succeed`).toBeUndefined();
        else if (hasFailed || faults[0].step.isOutside)
          expect(String(error), `${name} should get the error`).toMatch(/check fails|disk full/);
      }
      expect(await api.saved(), 'Only confirmed orders are saved, each by its key').toEqual(due);
      if (held[0]?.isOutside) expect(hasWaited, 'A slow check should hold up nobody').toBe(false);
    },
    async afterwards({ calls }) {
      for (const { does, id } of calls.filter((call) => call.hasFailed)) {
        const again = await outcomeOf(api.order(does.includes('live') ? liveKey : testKey, id));
        expect(again, 'A failure should spoil no later call').toBeUndefined();
      }
    },
  };
});

test('however two calls overlap or fail, no order strays', ({ sweep }) =>
  sweep.everyOverlap(ordering));

test('many slow fraud checks hold up no other call', ({ sweep }) => sweep.crowd(ordering));

test('whatever calls come at once, none strays', ({ shop, secondShop, wire, checkProperty }) => {
  const keys = [testKey, liveKey, '4f9a', 'live_test_1', 'tester_9', 'TEST_5', 'test_live_2'];
  const call = fc.tuple(fc.constantFrom(...keys), fc.constantFrom(1, 2, 3));
  const rush = Array.from({ length: 101 }, (_, at) => [keys[at % 7], (at % 3) + 1]);

  return checkProperty(
    fc.property(fc.array(call, { minLength: 2, maxLength: 5 }), async (calls) => {
      const lastCheck = Promise.withResolvers();
      let checks = 0;
      const api = await openApi(shop, secondShop, () => {
        if (++checks === calls.length) lastCheck.resolve();
        return lastCheck.promise;
      });
      const orders = Promise.allSettled(calls.map(([key, id]) => api.order(key, 100, id)));
      await wire.finished(orders, 'No call should wait for another’s fraud check');

      const due = { live: [], sandbox: [] };
      for (const [key, id] of calls.toSorted((a, b) => a[1] - b[1]))
        if (id !== 3) due[key.startsWith('test_') ? 'sandbox' : 'live'].push(id);
      expect(await api.saved('customerId'), 'Each order should go by its key').toEqual(due);
      expect(wire.connectionsOpened, 'Each ORM may open two connections').toBeLessThanOrEqual(4);
    }),
    {
      runs: 5,
      examples: [[keys.map((key) => [key, 1])], [rush]],
      tell: (calls) => `The keys and customers are ${calls.join('; ')}. Every total is 100.`,
    },
  );
});
