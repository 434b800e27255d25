import * as fc from 'fast-check';
import { expect } from 'vitest';
import { diskFull, outcomeOf, scenario, test, writes } from '#fixtures';
import { openDesk } from './dispatch-desk.ts';

/** Adds Una's orders, and gives the label printer. A sweep can hold it, or break it, at `outside`. */
async function openWarehouse(shop, statuses, outside = async () => {}) {
  await shop.add('customer', { name: 'Una' });
  for (const status of statuses) await shop.add('order', { customerId: 1, status });
  const printer = { labels: [], sessions: new Set(), state: 'working' };
  printer.connect = () => {
    if (printer.state === 'offline') throw new Error('the printer is offline');
    let isBroken = false;
    const session = {
      async print(label) {
        await outside('printing').catch((error) => {
          isBroken = true;
          throw error;
        });
        if (isBroken) throw new Error('the printer session broke on an earlier label');
        if (!printer.sessions.has(session)) throw new Error('the printer session is closed');
        if (printer.state === 'jammed') throw new Error('the printer is jammed');
        printer.labels.push(label);
      },
      close: () => outside('closing the printer').finally(() => printer.sessions.delete(session)),
    };
    printer.sessions.add(session);
    return session;
  };
  return printer;
}

const recordOf = async (shop) =>
  (await shop.all('audit_entry')).map(({ actor, action }) => `${actor} ${action}`);

test('opening a desk is on record', async ({ shop, wire }) => {
  const printer = await openWarehouse(shop, []);

  await openDesk(shop.orm, printer.connect, 'Kim');
  wire.failNext(writes('audit_entry'), diskFull, { times: Infinity });
  const lee = await outcomeOf(openDesk(shop.orm, printer.connect, 'Lee').then(() => 'opened'));

  expect(lee, 'Lee’s sign-in cannot be saved, so it should fail').toMatch(/^failed/);
  expect(await recordOf(shop), 'Kim’s sign-in should be committed').toEqual(['Kim opened a desk']);
  expect(printer.sessions.size, 'Other desks need the printer while Kim waits').toBe(0);
  expect(wire.openTransactions, 'No transaction should stay open while Kim waits').toBe(0);
});

test('a paid order is shipped', async ({ shop, wire }) => {
  const printer = await openWarehouse(shop, ['paid']);
  wire.note('Kim opens her desk');
  const desk = await openDesk(shop.orm, printer.connect, 'Kim');

  wire.note('Kim scans order 1');
  const outcome = await outcomeOf(desk.ship(1));

  expect(outcome, 'The order is paid, so the desk should ship it').toBe('shipped');
  expect(printer.labels, 'The parcel needs one label').toEqual(['order 1']);
  const { status } = await shop.get('order', 1);
  expect(status, 'The desk said "shipped", so the database should too').toBe('shipped');
});

/** Ada scans order 1. Ben, at the same desk, scans order 2, and so on. Order 5 is the last. */
const scans = scenario(async ({ shop, callers, oneOf, outside }) => {
  const bens = callers.length === 2 ? oneOf({ '': 'paid', 'order 2 is unpaid': 'placed' }) : 'paid';
  const statuses = ['paid', bens, 'paid', 'paid', 'paid'];
  const printer = await openWarehouse(shop, statuses, outside);
  const desk = await openDesk(shop.orm, printer.connect, 'Kim');

  return {
    actors: { 'scans a parcel at Kim’s desk': ({ id }) => desk.ship(id) },
    async check({ calls, isInDoubt, afterAnswer }) {
      const busy = printer.sessions.size + afterAnswer.length;
      expect(busy, 'Between scans, a desk should hold nothing').toBe(0);
      // What a failed scan has left in a context shows when the next one is saved.
      expect(await outcomeOf(desk.ship(5)), 'The next parcel should ship').toBe('shipped');

      for (const { name, id, outcome, hasFailed, faults } of calls) {
        const answer = statuses[id - 1] === 'paid' ? 'shipped' : 'refused';
        if (!hasFailed || !faults[0]) expect(outcome, `${name} needs a true answer`).toBe(answer);
        const { status } = await shop.get('order', id);
        const record = (await recordOf(shop)).filter((it) => it.endsWith(`order ${id}`));
        const isShipped = outcome === 'shipped' || (isInDoubt && status === 'shipped');
        expect({ status, record }, `What is saved should be what ${name} was told`).toEqual({
          status: isShipped ? 'shipped' : statuses[id - 1],
          record: isShipped ? [`Kim shipped order ${id}`] : [],
        });
        if (isShipped) expect(printer.labels, 'A parcel needs its label').toContain(`order ${id}`);
      }
    },
  };
});

test('wherever a scan fails, it tells the clerk and saves nothing', ({ sweep }) =>
  sweep.everyFault(scans, { faults: ['error', 'outside', 'cut', 'lost-reply'], upTo: 2 }));

test('however two scans overlap, neither disturbs the other', ({ sweep }) =>
  sweep.everyOverlap(scans));

test('scans that pile up at one desk all ship', ({ sweep }) => sweep.crowd(scans, { size: 3 }));

test('a scan always sees the order as it is now', async ({ shop, wire, checkProperty }) => {
  const scan = fc.tuple(
    fc.constantFrom('Kim', 'Lee'),
    fc.constantFrom('paid', 'placed', 'cancelled', 'shipped'),
    fc.constantFrom('working', 'jammed', 'offline'),
  );
  const changes = ['placed', 'paid', 'shipped', 'paid'].map((it) => ['Kim', it, 'working']);
  const mishaps = ['jammed', 'offline', 'working'].map((it) => ['Lee', 'paid', it]);
  const tell = ([clerk, status, state]) =>
    `${clerk} scans it ${status}, with the printer ${state}.`;

  await checkProperty(
    fc.property(fc.array(scan, { minLength: 1, maxLength: 5 }), async (shift) => {
      const printer = await openWarehouse(shop, ['placed']);
      const open = (clerk) => openDesk(shop.orm, printer.connect, clerk);
      await open('Lee');
      const desks = { Kim: await open('Kim'), Lee: await open('Lee') };
      const record = ['Lee', 'Kim', 'Lee'].map((clerk) => `${clerk} opened a desk`);

      for (const [clerk, status, state] of shift) {
        await shop.change('order', 1, { status });
        printer.state = state;
        wire.note(tell([clerk, status, state]));
        const outcome = await wire.finished(outcomeOf(desks[clerk].ship(1)));

        if (outcome === 'shipped') record.push(`${clerk} shipped order 1`);
        const paid = state === 'working' ? /^shipped$/ : new RegExp(`^failed: .*${state}`);
        const answer = status === 'paid' ? paid : /^refused$|^failed: .*offline/;
        expect(outcome, `The order is ${status}, and the printer is ${state}`).toMatch(answer);
        expect(await recordOf(shop), 'The record should say who shipped what').toEqual(record);
        expect(printer.labels, 'Each shipment has one label').toHaveLength(record.length - 3);
        const saved = outcome === 'shipped' ? 'shipped' : status;
        expect((await shop.get('order', 1)).status, 'Only a shipment is saved').toBe(saved);
        const held = printer.sessions.size + wire.openTransactions;
        expect(held, 'Between scans, a desk should hold nothing').toBe(0);
      }
    }),
    {
      runs: 8,
      examples: [[[...changes, ...mishaps, ['Kim', 'cancelled', 'working']]]],
      tell: (shift) => `There is one order. ${shift.map(tell).join(' ')}`,
    },
  );
});
