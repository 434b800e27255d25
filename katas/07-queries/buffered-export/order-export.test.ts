import { once } from 'node:events';
import { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import * as fc from 'fast-check';
import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { Order } from '../../shop/entities.ts';
import { exportOrders } from './order-export.ts';

/** Gives the file that the orders should make. They lie in the table in no order. */
async function placeOrders(shop, count, gap = 0) {
  await shop.sql(`insert into customer (id, name) values (1, 'Ada'), (2, 'Ben')`);
  await shop.sql(
    `insert into "order" (id, customer_id, status, total)
     select n + $2 * (n / 7), 1 + n % 3 / 2,
            (array['paid', 'placed', 'shipped', 'cancelled'])[1 + n % 4], n % 50 * 1001
       from generate_series(1, $1) n order by md5(n::text)`,
    [count, gap],
  );
  const lines = (await shop.all('order')).map((it) => [it.id, it.customerId, it.status, it.total]);
  return ['order,customer,status,total', ...lines.map(String)];
}

/** A client, which awaits `pause` when it has read each of these numbers of lines. */
function clientThatPauses(stops = [], pause?) {
  const client = { lines: [], partLine: '', isEnded: false };
  async function read(chunk) {
    const before = client.lines.length;
    const lines = `${client.partLine}${chunk}`.split('\n');
    client.partLine = lines.pop();
    client.lines.push(...lines);
    for (const stop of stops) if (before < stop && stop <= client.lines.length) await pause(stop);
  }
  const response = new Writable({
    highWaterMark: 1,
    write: (chunk, _encoding, done) => void read(chunk).then(() => done(), done),
    final: (done) => done(void (client.isEnded = true)),
  });
  return Object.assign(client, { response: response.on('error', () => {}) });
}

const fetched = (wire) => wire.statements().reduce((sum, it) => sum + it.rows, 0);
const download = (wire, em, { response }) =>
  wire.finished(exportOrders(em, response), 'The download never ended');

function expectWhole({ lines, isEnded }, file) {
  expect(lines.length, 'A whole file has a heading, and each order once').toBe(file.length);
  const at = file.findIndex((line, index) => line !== lines[index]);
  expect(lines[at], `Line ${at + 1} of the file should be as it always was`).toBe(file[at]);
  expect(isEnded, 'The file should be ended').toBe(true);
}

test('the export is a CSV file of all orders', async ({ shop, wire }) => {
  const file = await placeOrders(shop, 1100);
  const clients = [clientThatPauses(), clientThatPauses()];

  await Promise.all(clients.map((client) => download(wire, shop.newContext(), client)));

  for (const client of clients) expectWhole(client, file);
});

test('the export keeps pace with a slow client', async ({ shop, wire }) => {
  await placeOrders(shop, 5000);
  const em = shop.newContext();
  const contexts = new Set([em]);
  const noteContext = (event) => void contexts.add(event.em);
  em.getEventManager().registerSubscriber({ onInit: noteContext, onLoad: noteContext });

  const stops = [10, 100, 550, 950, 1250, 1500, 1950, 2650, 3500, 3950];
  const client = clientThatPauses(stops, async (length) => {
    await wire.settled();
    wire.note(`the client has read ${length} lines, and pauses`);
    const most = length + 1000;
    const complaint = `The client has read ${length} lines, so at most ${most} orders should be fetched`;
    expect(fetched(wire), complaint).toBeLessThanOrEqual(most);
    const maps = [...contexts].map((it) => it.getUnitOfWork().getIdentityMap());
    const kept = Math.max(...maps.map((it) => it.getStore(em.getMetadata(Order)).size));
    expect(kept, 'No context should collect the orders').toBeLessThanOrEqual(1000);
  });

  exportOrders(em, client.response).catch((error) => client.response.destroy(error));
  await wire.finished(finished(client.response), 'The download never ended');
});

const yearEnd = scenario(async ({ shop, wire, outside }) => {
  const file = await placeOrders(shop, 1200);
  const client = clientThatPauses([1, 2, 10, file.length], (line) =>
    outside(`the client’s read of line ${line}`, { canFail: false }),
  );
  return {
    actors: {
      async 'downloads the orders'({ em, signal }) {
        signal.addEventListener('abort', () => client.response.destroy());
        if (signal.aborted) await once(client.response.destroy(), 'close');
        await exportOrders(em, client.response);
      },
    },
    check({ calls: [{ hasHungUp, hasFailed, outcome }], faults }) {
      if (client.isEnded || !(hasFailed || hasHungUp)) return expectWhole(client, file);
      if (hasHungUp) {
        const ahead = fetched(wire) - client.lines.length;
        return expect(ahead, 'Nobody wants the rest of the orders').toBeLessThanOrEqual(1010);
      }
      expect(faults, 'Nothing went wrong, so the export should succeed').not.toEqual([]);
      if (faults[0].kind === 'error') expect(outcome, 'Ada should hear why').toMatch(/disk full/);
    },
  };
});

test('whenever the client hangs up, the export stops', ({ sweep }) =>
  sweep.everyHangUp(yearEnd, { early: true }));

test('wherever the database fails, the file does not pass for whole', ({ sweep }) =>
  sweep.everyFault(yearEnd, { faults: ['error', 'cut', 'lost-reply'] }));

test('no order is missed, though earlier ones go', async ({ shop, wire, checkProperty }) => {
  const orders = [fc.nat(1200), fc.constantFrom(0, 5000)];
  const examples = [0, 1000, 2001].flatMap((count) => [0, 5000].map((gap) => [count, gap]));
  const tell = (count, gap) => `There are ${count} orders${gap ? ', with gaps in the ids' : ''}.`;

  await checkProperty(
    fc.property(...orders, async (count, gap) => {
      const file = await placeOrders(shop, count, gap);
      const client = clientThatPauses([10, 101, 501, 1001], (line) => {
        const id = Number.parseInt(file[line - 1]);
        wire.note(`the client has read order ${id}. Elsewhere, all orders up to it are deleted`);
        return shop.sql('delete from "order" where id <= $1', [id]);
      });

      await download(wire, shop.newContext(), client);

      expectWhole(client, file);
    }),
    { runs: 8, examples, tell },
  );
});
