import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { urlOf } from './address.ts';
import { pinnedImage, readChoice } from './choice.ts';
import { forgetForeignDatabases } from './environment.ts';

const choose = (value) => readChoice({ KATA_POSTGRES: value });

test('it reads each kind of server', () => {
  expect(readChoice({})).toEqual({ kind: 'automatic', image: pinnedImage });
  expect(choose(' "Embedded" ')).toEqual({ kind: 'embedded' });
  expect(readChoice({ KATA_POSTGRES: 'container', KATA_POSTGRES_IMAGE: 'mine:1' }).image).toBe(
    'mine:1',
  );
  expect(choose('postgresql://kim@[::1]?sslmode=require').address).toEqual({
    host: '::1',
    port: 5432,
    user: 'kim',
    password: '',
    database: 'postgres',
    sslMode: 'require',
  });
});

const securities = {
  'sslmode=require&channel_binding=require': { sslMode: 'require', needsBinding: true },
  'channel_binding=require': { sslMode: 'require', needsBinding: true },
  'sslmode=prefer': { sslMode: 'prefer' },
  'schema=public&connection_limit=5': { sslMode: 'disable' },
  'ssl=true': { sslMode: 'verify-full' },
  'sslmode=prefer&ssl=1': { sslMode: 'require' },
  'sslmode=require&sslaccept=strict': { sslMode: 'verify-full' },
  'sslrootcert=system': { sslMode: 'verify-full' },
};

test.for(Object.entries(securities))(
  '?%s is taken, and never as less than it asks',
  ([query, security]) => {
    expect(choose(`postgres://kim@db/shop?${query}`).address).toMatchObject(security);
  },
);

test('any user and password survive a URL', async () => {
  const text = fc.string({ minLength: 1, unit: 'grapheme' });
  await fc.assert(
    fc.property(text, text, (user, password) => {
      const address = { host: 'db', port: 1, user, password, database: 'a', sslMode: 'disable' };
      expect(choose(urlOf(address)).address).toEqual(address);
    }),
  );
});

test.for([
  ['docker', /neither/],
  ['mysql://kim:s3cret@db/shop', /neither/],
  ['postgres://kim:s3cret@db:port/shop', /cannot be read/],
  ['postgres://kim:12/s3cret@db/shop', /cannot be read/],
  ['postgres://kim:s3cret%@db/shop', /stray %/],
  ['postgres://db/shop', /no user/],
  ['postgres:///shop', /no host/],
  ['postgres://kim@db/shop?password=s3cret', /option/],
  ['postgres://kim:s3cret@db/shop?sslmode=maybe', /option.*sslmode/],
  ['postgres://kim@db/shop?sslmode=require&sslmode=disable', /sslmode/],
  ['postgres://kim@db/shop?sslmode=disable&channel_binding=require', /needs TLS/],
  ['postgres://kim@db/shop?sslcert=mine.crt', /sslcert/],
  ['postgres://kim@db/shop?sslrootcert=absent.crt', /cannot be read/],
  ['postgres://kim@db/shop?schema=work', /schema/],
  ['postgres://kim@db/shop?pgbouncer=true', /pgbouncer/],
  ['postgres://kim@db/shop?s3cret', /option/],
])('%s is refused, with a remedy and without the password', ([value, problem]) => {
  expect(() => choose(value)).toThrow(
    expect.objectContaining({
      problem: expect.stringMatching(problem),
      remedy: expect.stringMatching(/\w/),
      message: expect.not.stringContaining('s3cret'),
    }),
  );
});

test('variables that describe another database are forgotten', () => {
  const env = { PGHOST: 'a', MIKRO_ORM_CLIENT_URL: 'b', DATABASE_URL: 'c', PAGER: 'less' };
  forgetForeignDatabases(env);
  expect(env).toEqual({ PAGER: 'less' });
});
