import { expect } from 'vitest';
import { diskFull, outcomeOf, reads, scenario, testWith, writes } from '#fixtures';
import { AuditEntry, Order, entities } from '../../shop/entities.ts';
import { Accounts } from './accounts.ts';
import { policy, role } from './policy.ts';

const test = testWith({ entities, sql: policy });

/** Each customer has one order, with the same id as she has. The shop has two connections. */
async function openAccounts(shop, customers = [{ name: 'Ada' }, { name: 'Ben' }]) {
  for (const { name } of customers)
    await shop.add('order', { customerId: (await shop.add('customer', { name })).id });
  const driverOptions = { options: `-c role=${role}` };
  return new Accounts({ ...shop.ormOptions, pool: { max: 2 }, driverOptions });
}

const [ada, ben, guest] = [{ customerId: 1 }, { customerId: 2 }, {}];
const listOrders = async (em) => (await em.findAll(Order)).map(({ id }) => `order ${id}`);
const browse = (actor) => (em) => {
  em.create(AuditEntry, { actor, action: 'browsed' });
  return listOrders(em);
};

test('each customer sees her own orders, however she asks', async ({ shop }) => {
  const accounts = await openAccounts(shop);
  const inSql = (em) => em.execute('select id from "order"');
  const afterSaving = (em) => em.transactional(browse('Ada')).then(() => inSql(em));

  expect(await accounts.serve(ada, listOrders), 'Ada should see order 1').toEqual(['order 1']);
  expect(await accounts.serve(ben, inSql), 'Ben should see order 2').toEqual([{ id: 2 }]);
  expect(await accounts.serve(ada, afterSaving), 'Ada should see order 1').toEqual([{ id: 1 }]);
});

test('a guest does not see the last customer’s orders', async ({ shop, wire }) => {
  const accounts = await openAccounts(shop);

  wire.note('Ada (customer 1) lists her orders');
  await accounts.serve(ada, listOrders);
  wire.note('a guest opens the same page');
  const orders = await accounts.serve(guest, listOrders);

  expect(orders, 'A guest should see nobody’s orders').toEqual([]);
});

test('the shop still works as the role that the policy binds', async ({ shop }) => {
  const accounts = await openAccounts(shop);

  for (const visit of [ada, guest]) {
    const user = await accounts.serve(visit, (em) => em.execute('select current_user as name'));
    expect(user, 'The role should stay as it is').toEqual([{ name: role }]);
  }
});

test('a request that Postgres fails leaves nothing behind', async ({ shop, wire }) => {
  const accounts = await openAccounts(shop);
  const cancelOrder = async (em) => {
    (await em.findOneOrFail(Order, 1)).status = 'cancelled';
    em.create(AuditEntry, { actor: 'Ada', action: 'cancelled' });
  };

  for (const statement of [reads('order'), writes('order'), /^commit/, /app\.customer_id/]) {
    const fault = wire.failNext(statement, diskFull);
    const outcome = await outcomeOf(accounts.serve(ada, cancelOrder));
    await wire.settled();
    if (fault.hits === 0) continue;

    expect(outcome, 'Ada should be told why it failed').toMatch(/^failed: .*disk full/s);
    expect(wire.openTransactions, 'Nothing is running, yet a transaction is open').toBe(0);
    expect((await shop.get('order', 1)).status, 'Nothing was cancelled').toBe('placed');
    expect(await shop.all('audit_entry'), 'Nothing should be half saved').toEqual([]);
    const orders = await wire.finished(accounts.orm.em.fork().transactional(listOrders));
    expect(orders, 'A job should see nobody’s orders').toEqual([]);
  }
});

test('a handler that throws at once leaves nothing behind', async ({ shop, wire }) => {
  const accounts = await openAccounts(shop);
  const refuse = (em) => {
    em.create(AuditEntry, { actor: 'a visitor', action: 'browsed' });
    throw new Error('gone');
  };

  for (const visit of [ada, guest]) {
    expect(await outcomeOf(accounts.serve(visit, refuse)), 'The page is gone').toBe('failed: gone');
    expect(wire.openTransactions, 'The request has ended, yet a transaction is open').toBe(0);
  }
  expect(await shop.all('audit_entry'), 'Both requests failed').toEqual([]);
});

/** A customer's request reads her orders, waits for something else, and cancels them. */
const visiting = scenario(async ({ shop, callers, outside }) => {
  const accounts = await openAccounts(shop, callers);
  const job = () => listOrders(accounts.orm.em.fork());
  const cancelOrders = async (em) => {
    const before = await listOrders(em);
    await outside('the banner', { canFail: false });
    const orders = await em.findAll(Order);
    for (const order of orders) order.status = 'cancelled';
    await outside('the warehouse');
    return [...before, ...orders.map(({ id }) => `order ${id}`)];
  };
  const cancel = ({ id }) => accounts.serve({ customerId: id }, cancelOrders);

  return {
    actors: { 'cancels an order': cancel },
    others: {
      'cancels an order': cancel,
      'is a guest': ({ name }) => accounts.serve(guest, browse(name)),
      'shares Ada’s account': () => accounts.serve(ada, listOrders),
      'runs a job': job,
    },
    async check({ calls, held, hasWaited }) {
      const actors = (await shop.all('audit_entry')).map(({ actor }) => actor);
      const guests = calls.filter(({ does }) => does === 'is a guest').map(({ name }) => name);
      expect(actors, 'A guest’s changes should be saved too').toEqual(guests);
      for (const { name, id, does, outcome, hasFailed, faults } of calls) {
        const own = `order ${id}`;
        const sees = { 'cancels an order': [own, own], 'shares Ada’s account': ['order 1'] };
        if (faults.length > 0) expect(String(outcome), `${name} failed`).toMatch(/warehouse fails/);
        else expect(outcome, `${name} should see only what is theirs`).toEqual(sees[does] ?? []);
        const { status } = await shop.get('order', id);
        const due = does === 'cancels an order' && !hasFailed ? 'cancelled' : 'placed';
        expect(status, `${name}’s order should be cancelled only if ${name} was told so`).toBe(due);
      }
      if (calls.length === 2 && held.length === 1)
        expect(hasWaited, 'One slow request should not hold up the next').toBe(false);
    },
    async afterwards() {
      const seen = await Promise.all([job(), job()]);
      expect(seen.flat(), 'A job should see no orders on either connection').toEqual([]);
      expect(await outcomeOf(accounts.serve(guest, listOrders)), 'Nor should a guest').toEqual([]);
    },
  };
});

test('whoever comes during a request sees only what is theirs', ({ sweep }) =>
  sweep.everyOverlap(visiting, { faults: ['outside'] }));

test('whoever waits for a customer’s connection does not get her orders', ({ sweep }) =>
  sweep.crowd(visiting, { size: 2 }));
