import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test, writes } from '#fixtures';
import { Order, OrderLine } from '../../shop/entities.ts';
import { removeLine } from './remove-line.ts';

// The ids of Ada's lines. Line 1 is on Ben's order.
const [mugs, teapot, secondTeapot] = [2, 3, 4];
const cy = "Cy O'Hara?";
const idsOf = (lines) => [...lines].map(({ id }) => id).toSorted();
const isInsert = ({ tag }) => tag?.startsWith('INSERT');

async function rowsIn(shop) {
  const { status } = await shop.get('order', 2);
  const records = await shop.sql('select actor, action from audit_entry order by id');
  return { status, lines: await shop.all('order_line'), records };
}

const loadings = {
  'the order with its lines': (em) => em.findOneOrFail(Order, 2, { populate: ['lines'] }),
  'the lines alone': (em) => em.find(OrderLine, { order: 2 }),
  'the lines with their order': (em) => em.find(OrderLine, { order: 2 }, { populate: ['order'] }),
};
const [wholeOrder, linesAlone] = Object.keys(loadings);

/** Opens the shop, and has a request load Ada's order. `due` is what its flush should leave. */
async function startRequest(shop, loads = wholeOrder) {
  for (const name of ['Ada', 'Ben']) await shop.add('customer', { name });
  for (const name of ['Mug', 'Teapot']) await shop.add('product', { name });
  for (const customerId of [2, 1]) await shop.add('order', { customerId });
  await shop.sql(`insert into order_line (order_id, product_id, quantity)
    values (1, 2, 1), (2, 1, 4), (2, 2, 1), (2, 2, 1)`);

  const em = shop.newContext();
  await loadings[loads](em);
  const lines = {};
  for (const id of [mugs, teapot, secondTeapot]) lines[id] = em.getReference(OrderLine, id);
  return { em, order: em.getReference(Order, 2), lines, due: await rowsIn(shop) };
}

/** What the rows should be once a line is removed. */
const without = (rows, id, actor = 'Ada') => ({
  ...rows,
  lines: rows.lines.filter((it) => it.id !== id),
  records: [...rows.records, { actor, action: `took line ${id} off order 2` }],
});

/** The request's own changes. Each is made to its entities, and to the rows that are due. */
const changes = {
  'marks the order as paid': ({ order, due }) => (order.status = due.status = 'paid'),
  'adds one to each quantity': ({ lines, due }) => {
    for (const line of Object.values(lines)) line.quantity++;
    for (const row of due.lines) if (lines[row.id]) row.quantity++;
  },
  'adds a line': ({ em, order, due }) => {
    em.create(OrderLine, { order, product: 1, quantity: 9 });
    due.lines.push({ id: 5, orderId: 2, productId: 1, quantity: 9 });
  },
};

async function flush(shop, wire, em, due) {
  wire.note('the request flushes its context');
  expect(await outcomeOf(em.flush()), 'The request’s flush should work').toBeUndefined();
  expect(await rowsIn(shop), 'Its changes should be saved, and each removal once').toEqual(due);
}

test('a line is deleted at once, and that is on record', async ({ shop }) => {
  const { em, order, lines, due } = await startRequest(shop);

  await removeLine(em, lines[teapot], 'Ada');

  expect(await rowsIn(shop), 'The removal should be saved').toEqual(without(due, teapot));
  expect(idsOf(order.lines), 'order.lines should lose the teapot').toEqual([mugs, secondTeapot]);
});

test('a line that was removed stays removed', async ({ shop, wire }) => {
  const { em, lines } = await startRequest(shop);

  wire.note(`Ada takes the teapot, line ${teapot}, off her order`);
  await removeLine(em, lines[teapot], 'Ada');
  wire.note('the request ends, and flushes its context');
  await em.flush();

  const saved = idsOf(await shop.sql('select id from order_line where order_id = 2'));
  expect(saved, `Line ${teapot} was deleted, and should not be back`).toEqual([mugs, secondTeapot]);
  const comebacks = wire.statements(writes('order_line')).slice(1).filter(isInsert);
  expect(comebacks.length, 'The line should not be back even for a moment').toBe(0);
});

const removal = scenario(async ({ shop, wire, oneOf }) => {
  const loads = oneOf({ '': wholeOrder, 'the request has loaded the lines alone': linesAlone });
  const { em, order, lines, due } = await startRequest(shop, loads);
  const before = await rowsIn(shop);
  for (const change of Object.values(changes)) change({ em, order, lines, due });
  const remove = () => removeLine(em, lines[teapot], 'Ada');

  return {
    actors: { 'has unsaved changes, and removes the teapot': remove },
    async throughout() {
      const rows = await rowsIn(shop);
      const wholeOrNone = [before, without(before, teapot)];
      expect(rows, 'The deletion and its record should be saved together').deep.oneOf(wholeOrNone);
    },
    async check({ calls: [{ hasFailed, outcome }], faults, isInDoubt }) {
      if (faults.length === 0) expect(hasFailed && outcome, 'It should work').toBe(false);
      const saved = await rowsIn(shop);
      const isGone = !hasFailed || (isInDoubt && saved.records.length > 0);
      const expected = (rows) => (isGone ? without(rows, teapot) : rows);
      expect(saved, 'Only a whole removal should be saved so far').toEqual(expected(before));
      if (loads === wholeOrder && !(hasFailed && isGone)) {
        const isListed = idsOf(order.lines).includes(teapot);
        expect(isListed, 'order.lines should have the teapot only if the table has').toBe(!isGone);
      }

      await flush(shop, wire, em, expected(due));
      if (isGone) return;

      wire.note('the request tries again');
      expect(await outcomeOf(remove()), 'A second try should work').toBeUndefined();
      await flush(shop, wire, em, without(due, teapot));
    },
  };
});

test('wherever a removal fails, the request can carry on', ({ sweep }) =>
  sweep.everyFault(removal));

test('any request saves just what it means to', async ({ shop, wire, checkProperty }) => {
  const removals = { 'removes the mugs': mugs, 'removes the teapot': teapot };
  const all = [...Object.keys(changes), ...Object.keys(removals), 'flushes'];
  const starts = Object.keys(loadings);
  const examples = starts.flatMap((it) => [all, all.toReversed()].map((steps) => [it, steps]));
  const tell = (loads, steps) => `The request loads ${[loads, ...steps, 'flushes'].join(', ')}.`;

  await checkProperty(
    fc.property(fc.constantFrom(...starts), fc.shuffledSubarray(all), async (loads, steps) => {
      const { em, order, lines, due } = await startRequest(shop, loads);
      const listed = () => (loads === wholeOrder ? idsOf(order.lines) : []);

      for (const step of [...steps, 'flushes']) {
        if (step === 'flushes') await flush(shop, wire, em, due);
        else wire.note(`the request ${step}`);
        changes[step]?.({ em, order, lines, due });
        const id = removals[step];
        if (!id) continue;
        const [before, kept] = [await rowsIn(shop), listed().filter((it) => it !== id)];
        expect(await outcomeOf(removeLine(em, lines[id], cy)), 'It should work').toBeUndefined();
        expect(await rowsIn(shop), 'Only that should be saved').toEqual(without(before, id, cy));
        expect(listed(), 'order.lines should lose just that line').toEqual(kept);
        Object.assign(due, without(due, id, cy));
      }
    }),
    { runs: 12, examples, tell },
  );
});
