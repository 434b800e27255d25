import { expect } from 'vitest';
import { testWith } from '#fixtures';
import { openClub } from './club.ts';
import { Member } from './entities.ts';

const test = testWith({ entities: [Member] });

test('a clash of ids is not blamed on the email address', async ({ shop }) => {
  // An import that sets its own ids leaves the sequence behind.
  await shop.sql(`insert into member (id, email, name, birthday)
    values (1, 'ada@example.com', 'Ada', '1985-12-10')`);
  const app = await openClub(shop.ormOptions, { write() {} });
  const payload = { email: 'ben@example.com', name: 'Ben', birthday: '1990-02-28' };

  const { statusCode } = await app.inject({ method: 'POST', url: '/members', payload });
  await app.close();

  expect(statusCode, 'Nobody has Ben’s address').toBe(500);
});
