import { expect } from 'vitest';
import { deadlock, outcomeOf, scenario, test, writes } from '#fixtures';
import { Customer } from '../../shop/entities.ts';
import * as firstCopy from './gift.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './gift.ts?again';

const copies = [firstCopy, secondCopy];
const ids = { Ada: 1, Ben: 2, Cy: 3, 'a stranger': 99 };
const untouched = { Ada: 5000, Ben: 5000, Cy: 5000 };
const aFailure = expect.stringMatching(/^failed/);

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

/** The credit and the audit entries should show these gifts, and no others. */
async function expectGifts(shop, gifts, before = untouched) {
  const credits = { ...before };
  const entries = [];
  for (const { from, to, amount = 1000, receipt } of gifts) {
    expect(receipt, 'The gift should go through').toMatchObject({ entryId: expect.any(Number) });
    credits[from] -= amount;
    credits[to] += amount;
    entries.push({ id: receipt.entryId, actor: from, action: `gave ${amount} to ${to}` });
  }
  for (const { name, credit } of await shop.all('customer')) {
    const sentence = `After every gift and purchase, ${name} should have ${credits[name]}`;
    expect(credit, sentence).toBe(credits[name]);
  }
  entries.sort((a, b) => a.id - b.id);
  expect(await shop.all('audit_entry'), 'Each receipt should name a saved entry').toEqual(entries);
}

test('a gift moves the credit, and has a receipt', async ({ shop }) => {
  await openShop(shop);
  const request = await signIn(shop.orm, ids.Ada);

  const receipt = await outcomeOf(request.give(1000, 'Ben'));
  await request.end();

  await expectGifts(shop, [{ from: 'Ada', to: 'Ben', receipt }]);
});

test('a gift that meets a deadlock is given once', async ({ shop, wire }) => {
  await openShop(shop);
  const request = await signIn(shop.orm, ids.Ada);
  wire.failNext(writes('customer'), deadlock);

  const receipt = await outcomeOf(request.give(1000, 'Ben'));
  await request.end();

  await expectGifts(shop, [{ from: 'Ada', to: 'Ben', receipt }]);
});

test('Ada can give what she has now, and no more', async ({ shop }) => {
  await openShop(shop);
  const request = await signIn(shop.orm, ids.Ada);
  const give = (amount, to) => outcomeOf(request.give(amount, to));
  await shop.change('customer', ids.Ada, { credit: 7000 });

  expect(await give(1000, 'a stranger'), 'There is no such customer').toEqual(aFailure);
  const first = { from: 'Ada', to: 'Ben', amount: 6000, receipt: await give(6000, 'Ben') };
  expect(await give(1001, 'Cy'), 'Ada has only 1000 left').toEqual(aFailure);
  const last = { from: 'Ada', to: 'Cy', receipt: await give(1000, 'Cy') };
  await request.end();

  await expectGifts(shop, [first, last], { ...untouched, Ada: 7000 });
  expect(last.receipt.creditLeft, 'The receipt should say what Ada has left').toBe(0);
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
    const adaHasHad = new Set();

    return {
      beforeCalls: spend,
      async throughout() {
        if (callers.length > 1) adaHasHad.add((await shop.get('customer', ids.Ada)).credit);
      },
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
          // A COMMIT whose reply was lost may have saved the gift, but only whole.
          const [entry] = await shop.all('audit_entry');
          const saved = isInDoubt && entry ? [{ ...gifts[0], receipt: { entryId: entry.id } }] : [];
          return expectGifts(shop, saved, afterSpending);
        }
        await expectGifts(shop, gifts, afterSpending);
        for (const { from, receipt } of gifts) {
          const left = [3500];
          if (gifts.some(({ to }) => to === from)) left.push(4500);
          // If Ben's gift reached Ada before hers left, she was never down to 3500.
          if (from === 'Ada' && adaHasHad.has(5500)) left.shift();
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
