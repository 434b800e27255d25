import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { expect } from 'vitest';
import { diskFull, logUnhandled, scenario, test, writes } from '#fixtures';
import { buildCheckout } from './checkout.ts';

// As in production, a rejection that nobody handles does not stop the process.
logUnhandled(test);

/** Starts checkout on loopback. The mail server accepts a message when `mailServer` resolves. */
async function openCheckout(shop, wire, mailServer) {
  for (const name of ['Ada', 'Ben']) await shop.add('customer', { name });
  const [started, accepted, alerts] = [[], [], []];
  async function send(to, text) {
    wire.note(`the mail server is given ${text} for ${to}`);
    started.push(`${text} for ${to}`);
    await mailServer(text);
    wire.note(`the mail server accepts ${text}`);
    accepted.push(`sent ${text}`);
  }
  const app = buildCheckout(shop.orm, { send }, (error) => {
    wire.note(`alert: ${error?.message}`);
    alerts.push(inspect(error));
  });
  const url = await app.listen({ host: '127.0.0.1', port: 0 });

  return {
    started,
    accepted,
    alerts,
    /** Gives the order's id, or the status of a failure. Aborting `signal` closes the tab. */
    async order({ id, signal } = { id: 1 }) {
      const options = { method: 'POST', signal, agent: false };
      const client = request(`${url}/customers/${id}/orders`, options).end();
      const [response] = await once(client, 'response');
      const { orderId } = await json(response);
      return response.statusCode === 200 ? orderId : `status ${response.statusCode}`;
    },
    async [Symbol.asyncDispose]() {
      app.server.closeAllConnections();
      await wire.finishedOrBlocked(app.close());
    },
  };
}

const recordOf = async (shop) => (await shop.all('audit_entry')).map(({ action }) => action);

test('an order is confirmed while the mail server is busy', async ({ shop, wire }) => {
  await using checkout = await openCheckout(shop, wire, () => new Promise(() => {}));

  const answer = checkout.order();

  expect(await wire.finishedOrBlocked(answer), 'Ada should not wait for mail').toBe('finished');
  expect(await answer, 'Ada should get the id of her order').toBe(1);
  expect(await shop.all('payment'), 'Her payment should be committed').toHaveLength(1);
});

test('a receipt that was sent is on record', async ({ shop, wire }) => {
  const [given, mail] = [Promise.withResolvers(), Promise.withResolvers()];
  await using checkout = await openCheckout(shop, wire, () => {
    given.resolve();
    return mail.promise;
  });

  wire.note('Ada orders a box');
  await wire.finished(checkout.order(), 'Ada should not wait for the mail');
  await wire.finished(given.promise, 'No receipt reached the mail server');
  mail.resolve();
  await wire.settled();

  expect(await recordOf(shop), 'Ada’s receipt was sent, so it should be on record').toEqual([
    'sent receipt 1',
  ]);
  expect(checkout.alerts, 'Nothing went wrong, so nobody should be alerted').toEqual([]);
});

const purchase = scenario(async ({ shop, wire, outside, defer }) => {
  const checkout = await openCheckout(shop, wire, () => outside('the mail server'));
  const { started, accepted, alerts } = checkout;
  defer(() => checkout[Symbol.asyncDispose]());
  const receiptOf = (order) => `receipt ${order.id} for ${['Ada', 'Ben'][order.customerId - 1]}`;

  async function throughout() {
    const due = (await shop.all('order')).map(receiptOf);
    const extra = started.filter((it, at) => !due.includes(it) || started.indexOf(it) < at);
    expect(extra, 'A receipt should be started only for a saved order, and once').toEqual([]);
    const early = (await recordOf(shop)).filter((it) => !accepted.includes(it));
    expect(early, 'No receipt should be on record until it is accepted').toEqual([]);
  }

  return {
    actors: { 'orders a box': (caller) => checkout.order(caller) },
    throughout,
    async check({ calls, outcomes, faults, isInDoubt }) {
      await throughout();
      const [orders, record] = [await shop.all('order'), await recordOf(shop)];
      const paid = (await shop.all('payment')).map((it) => [it.orderId, it.amount]).toSorted();
      expect(paid, 'Each order should have its payment').toEqual(orders.map((it) => [it.id, 2500]));

      for (const { name, id, outcome, faults, hasHungUp } of calls) {
        const mine = orders.filter(({ customerId }) => customerId === id).map((it) => it.id);
        const answer = mine.length === 0 && faults.length > 0 ? 'status 500' : mine.join(' and ');
        if (!hasHungUp && !isInDoubt) expect(`${outcome}`, `${name} needs the truth`).toBe(answer);
        const sent = mine.map((orderId) => `sent receipt ${orderId}`);
        const onRecord = record.filter((it) => sent.includes(it));
        const endings = faults.length > 0 ? [sent, []] : [sent];
        expect(onRecord, `${name}’s receipt should be sent, and on record`).deep.oneOf(endings);
      }

      // A fix may get over a fault by itself. After a lost reply, order and receipt may both fail.
      const failures = Math.min(faults.length, 1);
      const isMended = record.length === calls.length && !outcomes.includes('status 500');
      const least = isMended ? 0 : failures;
      const most = isInDoubt ? faults.length : failures;
      expect(alerts.length, 'Each failure should raise one alert').within(least, most);
      if (faults.length !== 1 || alerts.length === 0) return;
      const why = { outside: 'the mail server fails', error: 'disk full' }[faults[0].kind];
      if (why) expect(alerts[0], 'The alert should say what failed').toContain(why);
    },
  };
});

test('wherever an order or its receipt fails, one alert is raised', ({ sweep }) =>
  sweep.everyFault(purchase, { faults: ['error', 'outside', 'cut', 'lost-reply'], upTo: 2 }));

test('whenever a customer hangs up, a saved order gets its receipt', ({ sweep }) =>
  sweep.everyHangUp(purchase));

test('however two orders overlap, neither affects the other', ({ sweep }) =>
  sweep.everyOverlap(purchase));

test('a backlog of receipts holds up no order, and shares no failure', async ({ shop, wire }) => {
  const mail = Promise.withResolvers();
  await using checkout = await openCheckout(shop, wire, async (text) => {
    await mail.promise;
    if (['receipt 3', 'receipt 4'].includes(text)) throw new Error('the mailbox is full');
  });
  for (let id = 1; id <= 110; id++) {
    const answer = await wire.finished(checkout.order(), 'Ada should not wait for the mail');
    expect(answer, 'Ada’s order should be confirmed, however many receipts wait').toBe(id);
  }
  await wire.finished(checkout.order({ id: 99 }), 'An unknown customer should get an answer');
  await wire.settled();
  expect(checkout.alerts, 'An unknown customer’s order should raise one alert').toHaveLength(1);

  wire.failNext(writes('audit_entry'), diskFull, { times: 2 });
  mail.resolve();
  await wire.settled();

  const lost = 110 - (await recordOf(shop)).length;
  expect(lost, 'Two mails and two writes failed, and no other').within(2, 4);
  expect(checkout.alerts.length - 1, 'Each of those should raise one alert').within(lost, 4);
});
