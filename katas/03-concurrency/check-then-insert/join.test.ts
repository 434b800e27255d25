import { expect } from 'vitest';
import { outcomeOf, race, scenario, testWith, writes } from '#fixtures';
import { AuditEntry } from '../../shop/entities.ts';
import { entities } from './entities.ts';
import * as firstCopy from './join.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './join.ts?again';

const test = testWith({ entities: [...entities, AuditEntry] });
const copies = [firstCopy, secondCopy];
const ada = 'ada@example.com';

const join = (shop, email, name) => outcomeOf(firstCopy.join(shop.newContext(), { email, name }));
const membersOf = (shop) =>
  shop.sql(`select email, name, amount as voucher from member m
    left join voucher on member_id = m.id`);
const welcomed = (email, name) => ({ email, name, voucher: 500 });
const idOf = async (shop, email) => (await shop.all('member')).find((it) => it.email === email)?.id;

test('a new member is welcomed once', async ({ shop }) => {
  const zoe = { email: 'zoe@example.com', name: 'Zoe' };
  const { id } = await shop.add('member', zoe);
  const again = await join(shop, 'Zoe@Example.com', 'Zo');
  expect(again, 'Zoe is already a member').toEqual({ memberId: id, isNew: false });

  for (const email of [ada, "o'neil@example.com", 'z_e@example.com']) {
    const first = await join(shop, email.toUpperCase(), "Ada O'Neil");
    const memberId = await idOf(shop, email);
    expect(first, `${email} is new`).toEqual({ memberId, isNew: true });
    expect(await join(shop, email, 'Ada'), `${email} is known`).toEqual({ memberId, isNew: false });
  }

  const members = await membersOf(shop);
  expect(members, 'Three are new, and Zoe has spent her voucher').toHaveLength(4);
  expect(members, 'Zoe should be as she was').toContainEqual({ ...zoe, voucher: null });
  expect(members, 'Ada keeps the name that she joined with').toContainEqual(
    welcomed(ada, "Ada O'Neil"),
  );
  const more = shop.sql('insert into voucher (member_id, amount) values ($1, 500), ($1, 500)', [
    id,
  ]);
  expect(await outcomeOf(more), 'A member can still have several vouchers').toEqual([]);
});

async function expectOneWelcome(shop, answers) {
  const members = await membersOf(shop);
  expect(members, 'One address should have one member, with one voucher').toEqual([
    welcomed(ada, 'Ada'),
  ]);
  const memberId = await idOf(shop, ada);
  const [made, found] = [true, false].map((isNew) => ({ memberId, isNew }));
  expect(answers, 'Both should get that member, and only one be told it is new').deep.oneOf([
    [made, found],
    [found, made],
  ]);
}

test('a double click makes one member', async ({ shop, wire }) => {
  const click = (which) => async () => {
    const answer = await join(shop, ada, 'Ada');
    wire.note(`the ${which} click is told ${JSON.stringify(answer)}`);
    return answer;
  };

  const { outcomes } = await race(wire, wire.holdNext(writes()), click('first'), click('second'));

  await expectOneWelcome(shop, outcomes);
});

// A sweep lets one statement run at a time. Here, two can be under way inside Postgres at once.
test('two clicks behind one that is rolled back make one member', async ({ shop, wire }) => {
  const doomed = shop.newContext();
  await doomed.begin();
  await doomed.execute('insert into member (email, name) values (?, ?)', [ada, 'Ada']);

  const clicks = Promise.all([join(shop, ada, 'Ada'), join(shop, ada, 'Ada')]);
  await wire.finishedOrBlocked(clicks);
  await doomed.rollback();

  await expectOneWelcome(shop, await wire.finished(clicks));
});

const joining = scenario(({ shop, callers, instances }) => {
  instances();
  const contexts = [];
  const emails = {};
  const joinsWith =
    (emailFor) =>
    ({ em, id, name, instance }) => {
      contexts.push(em);
      emails[name] = emailFor(id).toLowerCase();
      em.create(AuditEntry, { actor: name, action: 'opened the club’s page' });
      return copies[instance].join(em, { email: emailFor(id), name });
    };
  const usual = { 'joins with Ada’s address': joinsWith(() => ada) };
  const capitals = { 'joins with Ada’s address, in capitals': joinsWith(() => ada.toUpperCase()) };
  const own = { 'joins with an address of their own': joinsWith((id) => `ad${id}@example.com`) };
  const isRush = callers.length > 2;

  return {
    actors: isRush ? { ...usual, ...own } : usual,
    others: isRush ? capitals : { ...capitals, ...own },

    async check({ calls, isInDoubt, hasWaited }) {
      for (const em of contexts) {
        expect(await outcomeOf(em.flush()), 'A request’s last flush should work').toBeUndefined();
      }
      const entries = await shop.all('audit_entry');
      expect(entries, 'Each request’s own change should be saved').toHaveLength(calls.length);

      for (const { name, outcome, hasFailed, faults } of calls) {
        if (faults[0]?.kind === 'error') {
          expect(outcome, `${name} should be told of the error`).toMatch(/^failed.*disk full/s);
        } else if (!hasFailed || faults.length === 0) {
          expect(outcome, `${name} should get the id of the address’s one member`).toEqual({
            memberId: await idOf(shop, emails[name]),
            isNew: expect.any(Boolean),
          });
        }
      }

      const members = await membersOf(shop);
      // After a lost reply, a call that failed may have been saved.
      const made = calls
        .filter((it) => it.outcome.isNew || (it.hasFailed && isInDoubt && members.length > 0))
        .map((it) => welcomed(emails[it.name], it.name));
      const message =
        'Each call that is told isNew, and no other, should save a member and voucher';
      expect(new Set(members), message).toEqual(new Set(made));

      if (calls.length === 2 && emails.Ben !== ada) {
        expect(hasWaited, 'One address should not wait for another').toBe(false);
      }
    },

    async afterwards() {
      const isNew = (await idOf(shop, ada)) === undefined;
      const answer = await join(shop, ada, 'Ada');
      const memberId = await idOf(shop, ada);
      expect(answer, 'Ada tries again, and should get a true answer').toEqual({ memberId, isNew });
    },
  };
});

test('wherever joining fails, no member is left without a voucher', ({ sweep }) =>
  sweep.everyFault(joining, { faults: ['error', 'deadlock', 'cut', 'lost-reply'] }));

test('however two calls overlap, an address has one member', ({ sweep }) =>
  sweep.everyOverlap(joining));

test('in a rush, every call gets its member', ({ sweep }) => sweep.crowd(joining, { size: 14 }));
