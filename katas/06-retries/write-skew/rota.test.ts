import { inspect } from 'node:util';
import { expect } from 'vitest';
import { outcomeOf, race, scenario, testWith, writes } from '#fixtures';
import { entities } from './entities.ts';
import * as firstCopy from './rota.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './rota.ts?again';

const test = testWith({ entities });
const copies = [firstCopy, secondCopy];

/** The packers are on duty on both days. Zoe is down for them too, but has them off already. */
async function putOnRota(shop, packers) {
  for (const day of ['Monday', 'Tuesday']) {
    await shop.add('shift', { day, packer: 'Zoe', onDuty: false });
    for (const packer of packers) await shop.add('shift', { day, packer });
  }
}

async function onDuty(shop, day) {
  const shifts = await shop.all('shift');
  return shifts.filter((it) => it.day === day && it.onDuty).map((it) => it.packer);
}

const asksFor =
  (day) =>
  ({ em, name, instance = 0 }) =>
    copies[instance].takeDayOff(em, { day, packer: name });
const ask = (shop, name) => outcomeOf(asksFor('Monday')({ em: shop.newContext(), name }));

test('the last packer on duty is refused the day off', async ({ shop, wire }) => {
  await putOnRota(shop, ['Ada', 'Ben']);

  expect(await ask(shop, 'Max'), 'Max is not on the rota').toMatch(/^failed/);
  wire.failNext(writes('shift'), '40002');
  expect(await ask(shop, 'Ada'), 'No rival caused error 40002').toMatch(/^failed/);
  expect(await ask(shop, 'Ada'), 'Ben is on duty, so Ada can go').toBe('granted');
  expect(await ask(shop, 'Ben'), 'Ben is the last on duty').toBe('refused');
  expect(await ask(shop, 'Ada'), 'Ada asks again, and still has the day off').toBe('granted');

  expect(await onDuty(shop, 'Monday'), 'Ben should stay on Monday').toEqual(['Ben']);
  expect(await onDuty(shop, 'Tuesday'), 'Nobody asked for Tuesday').toEqual(['Ada', 'Ben']);
});

test('of two packers who ask at once, one stays', async ({ shop, wire }) => {
  await putOnRota(shop, ['Ada', 'Ben']);
  // A slow rival outlasts any lock_timeout, so a request that sets one will meet it.
  const mayTimeOut = () => wire.openTransactions > 1 && wire.statements(/lock_timeout/).length > 0;
  wire.failNext(({ sql }) => /for (no key )?update|advisory/i.test(sql) && mayTimeOut(), '55P03');
  const asker = (name) => () => {
    wire.note(`${name} asks for Monday off`);
    return ask(shop, name);
  };

  const { outcomes } = await race(wire, wire.holdNext(writes()), asker('Ada'), asker('Ben'));

  const left = await onDuty(shop, 'Monday');
  expect(left.length, 'Someone should still be on duty on Monday').toBeGreaterThanOrEqual(1);
  expect(outcomes.toSorted(), 'Each should get an answer').toEqual(['granted', 'refused']);
});

const monday = { 'asks for Monday off': asksFor('Monday') };
const tuesday = { 'asks for Tuesday off': asksFor('Tuesday') };

const rivals = scenario(async ({ shop, callers, oneOf, instances }) => {
  const stayers = oneOf({ '': [], 'Max is on duty too, and stays': ['Max'] });
  const packers = [...callers.map(({ name }) => name), ...stayers];
  await putOnRota(shop, packers);
  instances();

  return {
    actors: monday,
    others: { ...monday, ...tuesday },
    async check({ calls, hasWaited }) {
      for (const day of ['Monday', 'Tuesday']) {
        const left = await onDuty(shop, day);
        expect(left.length, `Someone should still be on duty on ${day}`).toBeGreaterThanOrEqual(1);

        const askers = calls.filter(({ does }) => does.includes(day));
        for (const { name, outcome } of askers) {
          const answer = left.some((it) => it !== name) ? 'granted' : 'refused';
          expect(outcome, `${name} should get a true answer`).toBe(answer);
        }
        const off = askers.filter((it) => it.outcome === 'granted').map(({ name }) => name);
        const rest = packers.filter((it) => !off.includes(it));
        expect(left, `The rota for ${day} should match the answers`).toEqual(rest);
      }
      if (calls.at(-1).does in tuesday) {
        expect(hasWaited, 'A request for Tuesday should not wait for Monday').toBe(false);
      }
    },
  };
});

test('however two requests overlap, each gets a true answer', ({ sweep }) =>
  sweep.everyOverlap(rivals, { faults: [] }));

test('when three packers ask at once, each gets a true answer', ({ sweep }) =>
  sweep.crowd(rivals, { size: 2 }));

const words = { error: /disk full/, deadlock: /deadlock/, serialization: /serializ/ };

const failingRequest = scenario(async ({ shop }) => {
  await putOnRota(shop, ['Ada', 'Ben']);
  return {
    actors: monday,
    async check({ calls: [{ outcome, error }], faults: [fault], isInDoubt }) {
      if (!fault) return;
      expect(outcome, 'Ada should be told that her request failed').toMatch(/^failed/);
      expect(inspect(error), 'Ada should be told why').toMatch(words[fault.kind] ?? /./);
      if (isInDoubt) return;
      expect(await onDuty(shop, 'Monday'), 'The rota should be as it was').toEqual(['Ada', 'Ben']);
    },
  };
});

test('an error that no rival caused reaches the caller at once', ({ sweep }) =>
  sweep.everyFault(failingRequest, { faults: ['error', 'cut', 'reset'] }));

test('a request gives up if the failures do not stop', ({ sweep }) =>
  sweep.everyLastingFault(failingRequest, { faults: ['serialization', 'deadlock'] }));
