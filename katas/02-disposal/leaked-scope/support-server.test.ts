import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';
import { logUnhandled, reads, scenario, test, writes } from '#fixtures';
import { createServices } from './services.ts';
import { buildServer } from './support-server.ts';

// A rejection that nobody handles would end the process. Here it ends up in the timeline.
logUnhandled(test);

const routes = {
  'opens an account': (id) => ({
    method: 'GET',
    path: `/accounts/${id}`,
    status: 200,
    body: JSON.stringify({ name: ['Una', 'Vic'][id - 1], credit: 0 }),
    trail: [`asked for account ${id}`, `opened account ${id}`],
  }),
  'cancels an order': (id) => ({
    method: 'DELETE',
    path: `/orders/${id}`,
    status: 204,
    trail: [`asked to cancel order ${id}`, `cancelled order ${id}`],
  }),
};

/** Starts the server on loopback, so that an agent can really hang up. */
async function startServer(shop, wire) {
  for (const name of ['Una', 'Vic']) {
    await shop.add('order', { customerId: (await shop.add('customer', { name })).id });
  }
  const errors = [];
  const app = await buildServer(createServices(shop.orm), {
    write(line) {
      const { err, msg } = JSON.parse(line);
      wire.note(`the log says: ${err?.message ?? msg}`);
      errors.push(err?.message ?? msg);
    },
  });
  const url = await app.listen({ host: '127.0.0.1', port: 0 });

  return {
    errors,
    /** Gives the status and the body. Aborting `signal` closes the tab. */
    async ask({ method, path }, signal) {
      const client = request(url + path, { method, signal, agent: false }).end();
      const [response] = await once(client, 'response');
      return { status: response.statusCode, body: await text(response) };
    },
    async [Symbol.asyncDispose]() {
      app.server.closeAllConnections();
      await wire.finishedOrBlocked(app.close());
    },
  };
}

const trailOf = async (shop) => (await shop.all('audit_entry')).map(({ action }) => action);

test('what an agent does is on record', async ({ shop, wire }) => {
  await using server = await startServer(shop, wire);
  const [open, cancel] = Object.values(routes).map((route) => route(1));
  const unknown = { path: '/accounts/9', status: 500, trail: ['asked for account 9'] };
  const calls = [open, unknown, cancel, open];

  for (const call of calls) {
    const answer = await wire.finished(server.ask(call), 'Kim should get an answer');
    expect(answer.status, `${call.path} should answer ${call.status}`).toBe(call.status);
    if (call.body) expect(answer.body, 'Kim should see the account').toBe(call.body);
    await wire.settled();
  }

  const steps = calls.flatMap((call) => call.trail);
  expect(await trailOf(shop), 'Each step should be on record once').toEqual(steps);
  expect((await shop.get('order', 1)).status, 'Kim cancelled the order').toBe('cancelled');
  expect(server.errors, 'Only the unknown account should be in the log').toHaveLength(1);
});

test('a request is on record though the agent hangs up', async ({ shop, wire }) => {
  await using server = await startServer(shop, wire);
  const call = routes['opens an account'](1);
  const slow = wire.holdNextReply(reads('customer'));
  const tab = new AbortController();

  wire.note(`Kim sends GET ${call.path}`);
  server.ask(call, tab.signal).catch(() => wire.note('Kim closes the tab'));
  await slow.reached;
  tab.abort();
  await wire.settled();
  slow.release();
  await wire.settled();

  const trail = await trailOf(shop);
  expect(trail, 'The account was read, so both steps should be on record').toEqual(call.trail);
  expect(server.errors, 'Closing a tab is not an error').toEqual([]);
});

const isTrail = ({ statement }) => writes('audit_entry')(statement);

/** The steps that a call should have left on record. A trail whose reply was lost is saved. */
function stepsOf({ does, id, faults }) {
  const { trail } = routes[does](id);
  if (faults.some(({ step, isInDoubt }) => isTrail(step) && !isInDoubt)) return [];
  return faults.every(({ step }) => isTrail(step)) ? trail : trail.slice(0, 1);
}

const supportCall = scenario(async ({ shop, wire, defer }) => {
  const server = await startServer(shop, wire);
  defer(() => server[Symbol.asyncDispose]());
  const actors = Object.entries(routes).map(([does, route]) => [
    does,
    ({ id, signal }) => server.ask(route(id), signal),
  ]);

  return {
    actors: Object.fromEntries(actors),
    async check({ calls, afterAnswer }) {
      const steps = calls.flatMap(stepsOf).toSorted();
      const trail = (await trailOf(shop)).toSorted();
      expect(trail, 'Each step that was taken should be on record once').toEqual(steps);
      const failed = calls.filter(({ faults }) => faults.length > 0).length;
      expect(server.errors, 'The log should hold each failed request once').toHaveLength(failed);
      if (calls.some((call) => call.hasHungUp)) return;

      expect(afterAnswer.some(isTrail), 'No trail should be saved after its answer').toBe(false);
      for (const { name, does, id, outcome, faults } of calls) {
        const status = faults.length > 0 ? 500 : routes[does](id).status;
        expect(outcome.status, `${name} should hear how it went`).toBe(status);
      }
    },
    async afterwards({ faults }) {
      if (!faults.some(({ step }) => isTrail(step))) return;
      const [call, before] = [routes['opens an account'](2), await trailOf(shop)];
      expect((await server.ask(call)).status, 'The next request should work').toBe(200);
      expect(await trailOf(shop), 'It should add its steps').toEqual([...before, ...call.trail]);
    },
  };
});

test('wherever a request fails, its trail is saved before the answer', ({ sweep }) =>
  sweep.everyFault(supportCall, { faults: ['error', 'cut', 'lost-reply'], upTo: 2 }));

test('whenever the agent hangs up, the trail is saved once', ({ sweep }) =>
  sweep.everyHangUp(supportCall));

test('however two requests overlap, each has its own trail', ({ sweep }) =>
  sweep.everyOverlap(supportCall, { faults: [] }));
