// Beyond the kata's goals, the solution survives a COMMIT that outlasts pg's `query_timeout`.
import { expect, onTestFinished, vi } from 'vitest';
import { adasBasket, books, outcomeOf, soldOnce, test } from '#fixtures';
import { driverOptions } from './connection.ts';
import { placeOrder } from './ordering.ts';

const oneMinute = 60_000;

test('a checkout that gives up on a slow COMMIT says that it may have sold', async ({
  shop,
  wire,
}) => {
  const basket = await adasBasket(shop);
  const orm = shop.newOrm({ driverOptions: { ...driverOptions, query_timeout: oneMinute } });
  const timers = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => timers.mockRestore());
  const reply = wire.holdNextReply(/^commit/);

  const checkout = outcomeOf(placeOrder(orm.em.fork(), basket));
  await reply.reached;
  wire.note('a minute passes, and pg stops waiting for the reply');
  const [timeOut] = timers.mock.calls.findLast(([, delay]) => delay === oneMinute);
  timeOut();
  reply.release();
  const outcome = await wire.finished(checkout);

  expect(await books(shop), 'Postgres committed the order, once').toEqual(soldOnce);
  expect(String(outcome), 'Ada should not simply be told that it failed').toMatch(
    /outcome unknown/,
  );
});
