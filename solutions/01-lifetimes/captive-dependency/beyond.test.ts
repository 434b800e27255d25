import { asFunction, asValue } from 'awilix';
import { expect } from 'vitest';
import { test } from '#fixtures';
import { openStorefront } from './price-list.ts';

test('a plugin cannot put one context in the place of each request’s own', async ({ shop }) => {
  const fork = ({ orm }) => orm.em.fork();

  for (const em of [asFunction(fork).singleton(), asValue(shop.newContext())]) {
    await expect(openStorefront(shop.orm, { em })).rejects.toThrow('must be scoped');
  }
  await expect(openStorefront(shop.orm, { em: asFunction(fork).scoped() })).resolves.toBeDefined();
});
