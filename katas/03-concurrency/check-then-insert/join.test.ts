import { expect } from 'vitest';
import { diskFull, outcomeOf, race, scenario, testWith, writes } from '#fixtures';
import { AuditEntry } from '../../shop/entities.ts';
import { Member, entities } from './entities.ts';
import * as firstCopy from './join.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './join.ts?again';

const test = testWith({ entities: [...entities, AuditEntry] });
const ada = 'ada@example.com';

const join = (shop, email, name) => outcomeOf(firstCopy.join(shop.newContext(), { email, name }));
const membersOf = (shop) =>
  shop.sql(`select email, name, amount as voucher from member m
    left join voucher on member_id = m.id`);
const welcomed = (email, name) => ({ email, name, voucher: 500 });
const idOf = async (shop, email) => (await shop.all('member')).find((it) => it.email === email)?.id;

test('a new member is welcomed once', async ({ shop }) => {
  const emails = [ada, "o'neil@example.com", 'a_a@example.com'];
  for (const email of emails) {
    const first = await join(shop, email.toUpperCase(), "Ada O'Neil");
    const memberId = await idOf(shop, email);
    expect(first, `${email} is new`).toEqual({ memberId, isNew: true });
    expect(await join(shop, email, 'Ada'), `${email} is known`).toEqual({ memberId, isNew: false });
  }

  const expected = new Set(emails.map((email) => welcomed(email, "Ada O'Neil")));
  expect(new Set(await membersOf(shop)), 'Each should have the first name given').toEqual(expected);
});

test('joining again keeps the request’s own change to that member', async ({ shop }) => {
  const { id } = await shop.add('member', { email: ada, name: 'Ada' });
  const em = shop.newContext();
  (await em.findOneOrFail(Member, id)).name = 'Ada King';

  const answer = await firstCopy.join(em, { email: 'Ada@Example.com', name: 'Ada' });
  await em.flush();

  expect(answer, 'Ada is already a member').toEqual({ memberId: id, isNew: false });
  const renamed = { email: ada, name: 'Ada King', voucher: null };
  expect(await membersOf(shop), 'Only her name should have changed').toEqual([renamed]);
});

test('a duplicate of something else is an error', async ({ shop }) => {
  const applicant = { email: ada, name: 'Ada' };
  const codeOfJoining = () => firstCopy.join(shop.newContext(), applicant).catch((it) => it.code);
  // These rows bring their own ids, which each table's sequence will give out again.
  const { id: memberId } = await shop.add('member', { email: 'zoe@example.com', name: 'Zoe' });
  const gifts = `voucher (id, member_id, amount) select generate_series(1, 100), ${memberId}, 500`;
  expect(await outcomeOf(shop.sql(`insert into ${gifts}`)), 'Zoe may have many').toEqual([]);
  expect(await codeOfJoining(), 'The voucher’s id is taken, so expect that error').toBe('23505');

  const others = 'member (id, email, name) select n, n, n from generate_series(2, 200) n';
  await shop.sql(`insert into ${others}`);
  expect(await codeOfJoining(), 'The member’s id is taken, so expect that error').toBe('23505');
});

test('a slow call holds up no other address', async ({ shop, wire }) => {
  const hold = wire.holdNextReply(writes());
  const slow = join(shop, ada, 'Ada');
  await wire.finishedOrBlocked(slow);
  for (let n = 0; n < 100; n++) {
    await wire.finished(join(shop, `ada@example${n}.com`, 'Ada'), 'Another address has to wait');
  }
  hold.release();
  await slow;
});

async function expectOneWelcome(shop, answers) {
  const message = 'One address should have one member, with one voucher';
  expect(await membersOf(shop), message).toEqual([welcomed(ada, 'Ada')]);
  const memberId = await idOf(shop, ada);
  expect(answers, 'One call should make the member').toContainEqual({ memberId, isNew: true });
  expect(answers, 'The other should find that member').toContainEqual({ memberId, isNew: false });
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

const joining = scenario(async ({ shop, callers, instances }) => {
  instances();
  const zoe = await shop.add('member', { email: 'zoe@example.com', name: 'Zoe' });
  const requests = {};
  function joinAs({ em, name, instance }, email) {
    requests[name] = { em, email: email.toLowerCase() };
    em.persist(em.assign(em.map(Member, zoe), { name: 'Zoe King' }));
    em.create(AuditEntry, { actor: name, action: 'renamed Zoe' });
    return [firstCopy, secondCopy][instance].join(em, { email, name });
  }
  const usual = { 'joins with Ada’s address': (it) => joinAs(it, ada) };
  const own = { 'joins with an address of their own': (it) => joinAs(it, `${it.id}@example.com`) };

  return {
    actors: callers.length > 2 ? { ...usual, ...own } : usual,
    others: { 'joins with Ada’s address, in capitals': (it) => joinAs(it, ada.toUpperCase()) },

    async check({ calls, isInDoubt }) {
      for (const { em } of Object.values(requests)) {
        expect(await outcomeOf(em.flush()), 'A request’s last flush should work').toBeUndefined();
      }
      const entries = await shop.all('audit_entry');
      expect(entries, 'Each request’s own change should be saved').toHaveLength(calls.length);

      for (const { name, outcome, hasFailed, error, faults } of calls) {
        if (faults[0]?.kind === 'error') {
          expect(error?.code, `${name} should get Postgres’s own error`).toBe(diskFull);
        } else if (!hasFailed || faults.length === 0) {
          const memberId = await idOf(shop, requests[name].email);
          expect(outcome, `${name} needs the id`).toEqual({ memberId, isNew: expect.any(Boolean) });
        }
      }

      const members = (await membersOf(shop)).filter((it) => it.name !== 'Zoe King');
      // After a lost reply, a call that failed may have been saved.
      const made = calls
        .filter((it) => it.outcome.isNew || (it.hasFailed && isInDoubt && members.length > 0))
        .map((it) => welcomed(requests[it.name].email, it.name));
      expect(new Set(members), 'Each isNew should be a member and voucher').toEqual(new Set(made));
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
