import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { nth, outcomeOf, requirePreparedTransactions, scenario, testWith, writes } from '#fixtures';
import { cardEntities, shopEntities } from './entities.ts';
import { recover, redeem } from './redeem.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as restarted from './redeem.ts?again';

const test = testWith(
  { name: 'shop', entities: shopEntities },
  { name: 'cards', entities: cardEntities, options: { contextName: 'cards' } },
);

const [ada, ben, cleo, nobody] = [1, 2, 3, 99];
const names = ['Ada', 'Ben', 'Cleo'];

const isChange = writes('(?:gift_card|customer)');
const isPrepare = ({ sql }) => /^\s*prepare transaction/i.test(sql);
const moments = {
  'between the prepares': () => nth(2, isPrepare),
  'after the prepares': () => {
    let prepares = 0;
    return (it) => (isPrepare(it) ? prepares++ : prepares) >= 2;
  },
  'before the commits': () => /^commit prepared/,
  'between the commits': () => nth(2, /^commit prepared/),
};

/** Each customer has no credit, and a gift card for 5000 with the same id as their own. */
async function openShop(shop, cards, wire) {
  await requirePreparedTransactions(shop);
  await shop.sql('insert into customer (name) select unnest($1::text[])', [names]);
  await cards.sql('insert into gift_card (balance) values (5000), (5000), (5000)');
  const start = () => ({ shop: shop.newOrm(), cards: cards.newOrm() });
  const dbs = start();
  const sql = 'select gid from pg_prepared_xacts where database = current_database() order by gid';
  const prepared = async () => [...(await shop.sql(sql)), ...(await cards.sql(sql))];
  const money = async () => ({
    cards: (await cards.all('gift_card')).map((it) => it.balance),
    credit: (await shop.all('customer')).map((it) => it.credit),
  });
  const attempt = (customerId, cardId = customerId, amount = 2000) =>
    outcomeOf(redeem(dbs, { cardId, customerId, amount }).then(() => 'redeemed'));

  async function interrupt(id, when) {
    wire.note(`${names[id - 1]} redeems 2000, and the app will lose both databases ${when}`);
    const outage = wire.cutFrom(moments[when]());
    await attempt(id).then(() => outage.mend());
  }

  /** Recovers in a new process, and checks what must hold after any recovery. */
  async function restart() {
    wire.note('the app is restarted, and recovers');
    const outcome = await outcomeOf(restarted.recover(start()).then(() => 'recovered'));
    expect(outcome, 'Both databases are up, so the recovery should succeed').toBe('recovered');
    expect(await prepared(), 'A transaction that stays prepared keeps its locks').toEqual([]);
    const now = await money();
    for (const [at, card] of now.cards.entries()) {
      const has = `now has ${card} on the card and ${now.credit[at]} of credit`;
      expect(card + now.credit[at], `${names[at]} had 5000, and ${has}`).toBe(5000);
    }
    return now;
  }
  return { dbs, prepared, money, attempt, interrupt, restart };
}

const untouched = { cards: [5000, 5000, 5000], credit: [0, 0, 0] };
const moved = { cards: [3000, 5000, 5000], credit: [2000, 0, 0] };

test('money moves once both databases accept', async ({ shop, secondShop, wire }) => {
  const app = await openShop(shop, secondShop, wire);
  const secondChange = wire.holdNext(nth(2, isChange));

  const outcome = app.attempt(ada);
  await secondChange.reached;
  await wire.settled();
  expect(await app.money(), 'One database has yet to accept').toEqual(untouched);
  secondChange.release();

  expect(await outcome, 'The card has enough on it').toBe('redeemed');
  expect(await app.money(), 'Ada redeemed 2000').toEqual(moved);
  expect(await app.prepared(), 'Nothing should be left prepared').toEqual([]);
});

test('a crash between the two commits loses no money', async ({ shop, secondShop, wire }) => {
  const app = await openShop(shop, secondShop, wire);
  await app.interrupt(ada, 'between the commits');
  await app.restart();
});

test('a crash between the two prepares loses no money', async ({ shop, secondShop, wire }) => {
  const app = await openShop(shop, secondShop, wire);
  await app.attempt(ada);
  await app.interrupt(ada, 'between the prepares');
  await app.restart();
});

test('either database can refuse', async ({ shop, secondShop, wire }) => {
  const app = await openShop(shop, secondShop, wire);

  expect(await app.attempt(ada, ada, 9000), 'The card has 5000').toMatch(/^failed: .*balance/is);
  expect(await app.attempt(ada, nobody), 'There is no such card').toMatch(/^failed/);
  expect(await app.attempt(nobody, ada), 'There is no such customer').toMatch(/^failed/);
  await shop.sql(`create function refuse() returns trigger language plpgsql as
    'begin raise check_violation using message = ''account closed''; end';
    create constraint trigger closed after update on customer initially deferred
    for each row when (new.id = ${cleo}) execute function refuse()`);
  expect(await app.attempt(cleo), 'A rule that waits for the commit refuses').toMatch(/closed/);

  expect(await app.prepared(), 'A refusal should leave nothing prepared').toEqual([]);
  for (const amount of [2000, 2000, 1000]) await app.attempt(ada, ada, amount);
  expect((await app.restart()).credit, 'Ada’s last three claims were good').toEqual([5000, 0, 0]);
});

test('other programs’ transactions are left alone', async ({ shop, secondShop: cards, wire }) => {
  const app = await openShop(shop, cards, wire);
  await shop.sql(`begin; prepare transaction 'shop:payroll:${randomUUID()}'`);
  await shop.sql(`begin; prepare transaction 'shop:redeem-points:${randomUUID()}'`);
  await cards.sql(`begin; prepare transaction 'loyalty:redeem:${randomUUID()}'`);
  const theirs = await app.prepared();

  await app.attempt(nobody, ada);
  await app.interrupt(ada, 'between the commits');
  await outcomeOf(recover(app.dbs));

  expect(await app.prepared(), 'Only the others’ transactions should be left').toEqual(theirs);
});

const redemption = scenario(async ({ shop, secondShop, wire }) => {
  const app = await openShop(shop, secondShop, wire);
  const isRefusal = ({ kind, step }) =>
    kind === 'error' && (isPrepare(step.statement) || isChange(step.statement));
  return {
    actors: { 'redeems 2000': () => app.attempt(ada) },
    async check({ outcomes: [outcome], faults }) {
      // Of the statements that can arrive late, the goal covers only commits.
      if (faults.some(({ kind, step }) => kind === 'late' && isPrepare(step.statement))) return;
      if (outcome === 'redeemed') {
        expect(await app.money(), 'Ada was told that the money had moved').toEqual(moved);
      } else if (faults.every(isRefusal)) {
        expect(outcome, 'Ada should be told why it failed').toMatch(/disk full/);
        expect(await app.prepared(), 'A refusal should leave nothing prepared').toEqual([]);
        expect(await app.money(), 'A refusal should move no money').toEqual(untouched);
      }
      expect(await app.restart(), 'Ada asked for 2000, once').deep.oneOf([moved, untouched]);
    },
  };
});

test('whatever fails in a redemption, recovery conserves money', ({ sweep }) =>
  sweep.everyFault(redemption, { faults: ['error', 'lost-reply', 'crash'], upTo: 2 }));

test('a commit that arrives late loses no money', ({ sweep }) =>
  sweep.everyFault(redemption, { faults: ['late'] }));

test('a statement that keeps failing loses no money', ({ sweep }) =>
  sweep.everyLastingFault(redemption, { faults: ['error'] }));

const recovery = scenario(async ({ shop, secondShop, wire, oneOf }) => {
  const app = await openShop(shop, secondShop, wire);
  const [adas, bens] = oneOf({
    'two redemptions each have one half prepared': ['between the commits', 'between the prepares'],
    'two redemptions each have both halves prepared': ['after the prepares', 'before the commits'],
  });
  await app.interrupt(ada, adas);
  await app.interrupt(ben, bens);
  await app.attempt(cleo);
  return {
    actors: { 'starts a recovery': () => recover(app.dbs) },
    async check({ calls: [{ hasFailed }] }) {
      if (!hasFailed) expect(await app.prepared(), 'The recovery reported no trouble').toEqual([]);
      await app.restart();
    },
  };
});

test('wherever a recovery is interrupted, the next one conserves money', ({ sweep }) =>
  sweep.everyFault(recovery, { faults: ['error', 'crash'] }));

const twoRedemptions = scenario(async ({ shop, secondShop, wire, oneOf }) => {
  const app = await openShop(shop, secondShop, wire);
  const [to, from] = oneOf({ 'Ben pays Ada': [ada, ben], 'Ben uses Ada’s card': [ben, ada] });
  const retries = () => app.attempt(nobody, ben).then(() => app.attempt(to, from, 3500));
  return {
    actors: { 'redeems 2000': () => app.attempt(ada) },
    others: { 'is refused, and then redeems 3500': retries },
    async check({ outcomes: [adas, bens] }) {
      const expected = structuredClone(adas === 'redeemed' ? moved : untouched);
      if (bens === 'redeemed') {
        expected.cards[from - 1] -= 3500;
        expected.credit[to - 1] += 3500;
      }
      expect(await app.money(), 'Just the redemptions that returned move money').toEqual(expected);
      expect(await app.prepared(), 'Nothing should be left prepared').toEqual([]);
    },
  };
});

test('however two redemptions overlap, each moves its own money', ({ sweep }) =>
  sweep.everyOverlap(twoRedemptions, { faults: [] }));
