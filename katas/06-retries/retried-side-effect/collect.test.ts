import { expect } from 'vitest';
import { deadlock, outcomeOf, scenario, testWith, writes } from '#fixtures';
import * as firstCopy from './collect.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './collect.ts?again';
import { entities } from './entities.ts';

const test = testWith({ entities });
const copies = [firstCopy, secondCopy];

/** Adds two orders, and a provider that can fail at `outside`, before a charge and after it. */
async function openShop(shop, wire, outside = async () => {}) {
  const zoe = await shop.add('customer', { name: 'Zoe' });
  await shop.add('order', { id: 70, customerId: zoe.id, total: 500 });
  await shop.add('card_payment', { id: 80, orderId: 70, amount: 500 });
  const ada = await shop.add('customer', { name: 'Ada' });
  const order = await shop.add('order', { id: 30, customerId: ada.id, total: 2000 });
  const charges = new Map();
  const provider = {
    async charge({ customerId, amount, idempotencyKey: key }) {
      const fail = () => {
        throw new Error(charges.has(key) ? 'The provider timed out' : 'The card was declined');
      };
      await outside('the request to the provider').catch(fail);
      wire.note(`the provider charges ${charges.has(key) ? 'nothing' : amount} for the key ${key}`);
      if (!charges.has(key))
        charges.set(key, { id: `charge-${charges.size + 1}`, customerId, amount });
      await outside('the provider’s answer').catch(fail);
      return charges.get(key).id;
    },
  };
  /** Runs the job, and gives the status that it has left the order in. */
  async function runJob({ em = shop.newContext(), instance = 0, orderId = order.id } = {}) {
    await copies[instance].collect(em, provider, orderId);
    return (await shop.get('order', orderId)).status;
  }
  return { order, charges, runJob };
}

async function expectChargedOnce(shop, charges, orders) {
  expect(charges.size, 'Ada’s card should be charged once for each order').toBe(orders.length);
  expect([...charges.values()], 'Ada should be charged the order’s total').toMatchObject(
    orders.map(({ customerId, total }) => ({ customerId, amount: total })),
  );
  const recorded = (await shop.all('card_payment')).filter((it) => it.chargeId);
  const sentence = 'One card payment should record each charge';
  expect(recorded, sentence).toHaveLength(orders.length);
  for (const { id, total } of orders) {
    expect(recorded.find((it) => it.orderId === id)?.amount, sentence).toBe(total);
  }
  const chargeIds = [...charges.values()].map(({ id }) => id);
  expect(recorded.map((it) => it.chargeId).toSorted(), sentence).toEqual(chargeIds);
  expect((await shop.get('order', 70)).status, 'Zoe has not paid').toBe('placed');
}

test('each order is charged for once, and marked paid', async ({ shop, wire }) => {
  const { order, charges, runJob } = await openShop(shop, wire);
  const another = await shop.add('order', { customerId: order.customerId, total: order.total });

  const jobs = [runJob(), runJob({ orderId: another.id })].map(outcomeOf);
  expect(await Promise.all(jobs), 'Both orders should be paid').toEqual(['paid', 'paid']);
  await shop.change('order', order.id, { status: 'shipped' });
  wire.note('the queue runs the first job again');
  await outcomeOf(runJob());

  await expectChargedOnce(shop, charges, [order, another]);
});

test('a deadlock after the charge does not charge again', async ({ shop, wire }) => {
  const { order, charges, runJob } = await openShop(shop, wire);
  wire.failNext((it) => charges.size > 0 && writes()(it), deadlock);

  const outcome = await outcomeOf(runJob());

  expect(outcome, 'The job should survive one deadlock').toBe('paid');
  await expectChargedOnce(shop, charges, [order]);
});

test('an order that is declined, and then cancelled, is not charged for', async ({
  shop,
  wire,
}) => {
  let isDeclined = true;
  const { order, charges, runJob } = await openShop(shop, wire, async () => {
    if (isDeclined) throw new Error('declined');
  });
  const another = await shop.add('order', { customerId: order.customerId, status: 'cancelled' });

  expect(await outcomeOf(runJob()), 'The queue should hear why').toMatch(/^failed: .*declined/);
  expect((await shop.get('order', order.id)).status, 'No money was taken').toBe('placed');
  await shop.change('order', order.id, { status: 'cancelled' });
  isDeclined = false;
  for (const { id } of [order, another]) await outcomeOf(runJob({ orderId: id }));

  expect(charges.size, 'Ada cancelled before the job ran').toBe(0);
  for (const { id } of [order, another]) {
    expect((await shop.get('order', id)).status, 'Her orders stay cancelled').toBe('cancelled');
  }
});

test('an order that changes between runs is not charged for again', async ({ shop, wire }) => {
  let isSlow = true;
  const { order, charges, runJob } = await openShop(shop, wire, async () => {
    if (isSlow && charges.size > 0) throw new Error('timed out');
  });
  await outcomeOf(runJob());
  await shop.change('order', order.id, { total: 1800 });
  isSlow = false;
  const outcome = await outcomeOf(runJob());

  expect(charges.size, 'Ada’s card was charged before the provider timed out').toBe(1);
  expect(outcome, 'The second run should finish the job').toBe('paid');
  const recorded = (await shop.all('card_payment')).filter((it) => it.chargeId === 'charge-1');
  expect(recorded, 'One card payment should record the charge').toHaveLength(1);
});

const words = { error: /disk full/, deadlock: /deadlock/, outside: /declined|timed out/ };

const collection = scenario(async ({ shop, wire, outside, instances }) => {
  const { order, charges, runJob } = await openShop(shop, wire, outside);
  instances();
  async function throughout() {
    if (charges.size > 0) return;
    expect((await shop.get('order', order.id)).status, 'No money has been taken').toBe('placed');
  }

  return {
    actors: { 'runs the job': runJob },
    throughout,
    async check({ calls, outcomes, faults }) {
      await throughout();
      // One deadlock is the job's to survive. Of two jobs at once, one may leave it to the other.
      const isPassing = faults.length < 2 && faults.every(({ kind }) => kind === 'deadlock');
      if (isPassing) expect(outcomes, 'The job should succeed').toContain('paid');
      else if (calls.length === 1 && faults[0].step.canFail) {
        const error = words[faults[0].kind] ?? /^failed/;
        expect(outcomes[0], 'The queue should hear of the failure').toMatch(error);
      }
      for (const { outcome } of calls.filter(({ hasFailed }) => !hasFailed)) {
        expect(outcome, 'A job that succeeds should leave the order paid').toBe('paid');
        await expectChargedOnce(shop, charges, [order]);
      }
    },
    async afterwards() {
      wire.note('another process runs the job again');
      const outcome = await outcomeOf(runJob({ em: shop.newOrm().em.fork(), instance: 1 }));
      expect(outcome, 'Once the faults have passed, the job should succeed').toBe('paid');
      await expectChargedOnce(shop, charges, [order]);
    },
  };
});

test('wherever a job fails, its next run finishes it and charges once', ({ sweep }) =>
  sweep.everyFault(collection, {
    faults: ['deadlock', 'error', 'outside', 'cut', 'lost-reply', 'late', 'crash'],
  }));

test('a job gives up if the deadlocks do not stop', ({ sweep }) =>
  sweep.everyLastingFault(collection));

test('however two runs of a job overlap, the card is charged once', ({ sweep }) =>
  sweep.everyOverlap(collection, { faults: ['outside'] }));
