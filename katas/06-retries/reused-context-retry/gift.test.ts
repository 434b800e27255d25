import { expect } from 'vitest';
import { deadlock, outcomeOf, scenario, test, writes } from '#fixtures';
import { Customer } from '../../shop/entities.ts';
import * as firstCopy from './gift.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './gift.ts?again';

const copies = [firstCopy, secondCopy];
const ids = { Ada: 1, Ben: 2, Cy: 3, 'a stranger': 99 };
const untouched = { Ada: 5000, Ben: 5000, Cy: 5000 };

async function openShop(shop) {
  for (const [name, credit] of Object.entries(untouched)) {
    await shop.add('customer', { name, credit });
  }
}

/** Starts a request, which loads its customer. */
async function signIn(orm, id, { giveCredit } = firstCopy) {
  const em = orm.em.fork();
  const giver = await em.findOneOrFail(Customer, id);
  return {
    give: (amount, to) => giveCredit(em, giver, { receiverId: ids[to], amount }),
    end: () => outcomeOf(em.flush()),
  };
}

/** The credit and the audit entries should show these gifts of 1000, and no others. */
async function expectGifts(shop, gifts, before = untouched) {
  const credits = { ...before };
  for (const { from, to, receipt } of gifts) {
    expect(receipt, 'The gift should go through').toMatchObject({ entryId: expect.any(Number) });
    credits[from] -= 1000;
    credits[to] += 1000;
  }
  for (const { name, credit } of await shop.all('customer')) {
    const sentence = `After every gift and purchase, ${name} should have ${credits[name]}`;
    expect(credit, sentence).toBe(credits[name]);
  }
  const entries = gifts
    .map(({ from, to, receipt }) => ({
      id: receipt.entryId,
      actor: from,
      action: `gave 1000 to ${to}`,
    }))
    .toSorted((a, b) => a.id - b.id);
  expect(await shop.all('audit_entry'), 'Each receipt should name a saved entry').toEqual(entries);
}

test('a gift moves the credit, and has a receipt', async ({ shop }) => {
  await openShop(shop);
  const request = await signIn(shop.orm, ids.Ada);

  const receipt = await outcomeOf(request.give(1000, 'Ben'));
  await request.end();

  await expectGifts(shop, [{ from: 'Ada', to: 'Ben', receipt }]);
  expect(receipt.creditLeft, 'The receipt should say what Ada has left').toBe(4000);
});

test('a gift that meets a deadlock is given once', async ({ shop, wire }) => {
  await openShop(shop);
  const request = await signIn(shop.orm, ids.Ada);
  wire.failNext(writes('customer'), deadlock);

  const receipt = await outcomeOf(request.give(1000, 'Ben'));
  await request.end();

  await expectGifts(shop, [{ from: 'Ada', to: 'Ben', receipt }]);
});

test('a gift that cannot be given changes nothing', async ({ shop }) => {
  await openShop(shop);
  const request = await signIn(shop.orm, ids.Ada);

  const tooMuch = await outcomeOf(request.give(6000, 'Ben'));
  const toNobody = await outcomeOf(request.give(1000, 'a stranger'));
  await request.end();

  expect(tooMuch, 'Ada does not have 6000 to give').toEqual(expect.stringMatching(/^failed/));
  expect(toNobody, 'There is no such customer').toEqual(expect.stringMatching(/^failed/));
  await expectGifts(shop, []);
});

/** Everyone spends 500 once the givers have signed in, and again before their requests end. */
const giving = (mayFail) =>
  scenario(async ({ shop, wire, callers, instances }) => {
    await openShop(shop);
    const orms = instances();
    const requests = {};
    for (const { id } of callers) {
      const instance = (id - 1) % orms.length;
      requests[id] = await signIn(orms[instance], id, copies[instance]);
    }
    const spend = () => {
      wire.note('everyone spends 500 elsewhere');
      return shop.sql('update customer set credit = credit - 500');
    };
    const gives = (to) => ({ [`gives 1000 to ${to}`]: ({ id }) => requests[id].give(1000, to) });

    return {
      beforeCalls: spend,
      actors: gives('Cy'),
      others: { ...gives('Cy'), ...gives('Ada') },
      async check({ calls, faults: [fault], isInDoubt }) {
        await spend();
        wire.note('each request ends, and flushes its context');
        for (const request of Object.values(requests)) await request.end();

        const gifts = calls.map(({ name, does, outcome }) => ({
          from: name,
          to: does.split(' ').at(-1),
          receipt: outcome,
        }));
        const afterSpending = { Ada: 4000, Ben: 4000, Cy: 4000 };
        const words = { error: /^failed.*disk full/s, deadlock: /^failed.*deadlock/s }[fault?.kind];
        const mustFail = words && fault.step.statement.inTransaction;
        if (mayFail && fault && (mustFail || calls[0].hasFailed)) {
          expect(String(calls[0].outcome), 'Ada should get the error').toMatch(words ?? /^failed/);
          // Nobody can tell Ada whether a COMMIT whose reply was lost has saved her gift.
          return isInDoubt || expectGifts(shop, [], afterSpending);
        }
        await expectGifts(shop, gifts, afterSpending);
        for (const { from, receipt } of gifts) {
          const left = gifts.some(({ to }) => to === from) ? [3500, 4500] : [3500];
          expect(receipt.creditLeft, `The receipt should say what ${from} had left`).oneOf(left);
        }
      },
    };
  });

test('wherever two passing faults strike, a gift is given once', ({ sweep }) =>
  sweep.everyFault(giving(false), { faults: ['deadlock', 'serialization'], upTo: 2 }));

test('wherever a gift fails, it changes nothing', ({ sweep }) =>
  sweep.everyFault(giving(true), { faults: ['error', 'cut', 'reset'] }));

test('a gift gives up if the deadlocks do not stop', ({ sweep }) =>
  sweep.everyLastingFault(giving(true)));

test('however two gifts overlap, both arrive', ({ sweep }) =>
  sweep.everyOverlap(giving(false), { faults: [] }));
