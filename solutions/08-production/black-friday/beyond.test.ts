// Beyond the kata's goals, the solution survives a COMMIT that is late when no attempt is left.
import { expect } from 'vitest';
import { adasBasket, books, deadlock, soldOnce, testWith, writes } from '#fixtures';
import { entities } from '../../shop/entities.ts';
import { buildApp } from './app.ts';
import { driverOptions } from './connection.ts';

const test = testWith({ entities, options: { driverOptions } });

test('an order whose last attempt commits late is confirmed', async ({ shop, wire }) => {
  const { customerId, ...payload } = await adasBasket(shop);
  const [app, headers] = [buildApp(shop.orm), { 'x-customer': customerId }];
  const buy = async () =>
    (await app.inject({ method: 'POST', url: '/house/orders', headers, payload })).statusCode;
  const storm = wire.failNext(writes('payment'), deadlock, { times: 20 });
  expect(await buy(), 'Twenty deadlocks are enough').toBe(500);
  storm.mend();
  wire.note(`so a checkout makes ${storm.hits} attempts`);
  wire.failNext(writes('payment'), deadlock, { times: storm.hits - 1 });

  const [commit, click] = [wire.cutDuring(/^commit/), buy()];
  await commit.reached;
  await wire.finishedOrBlocked(click);
  commit.release();

  expect(await wire.finished(click), 'Ada should be told of her order').toBe(201);
  expect(await books(shop), 'Ada should have paid for two mugs, once').toEqual(soldOnce);
});
