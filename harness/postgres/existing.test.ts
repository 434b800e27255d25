import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, chownSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CourseCopy } from '../testing/course-copy.ts';
import { eventually } from '../testing/eventually.ts';
import { killKeeper } from '../testing/runs.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { Tap } from '../wire/tap.ts';
import { urlOf } from './address.ts';
import { withConnection } from './connect.ts';
import { Database } from './database.ts';
import { startServer } from './server.ts';

const password = 's3cret/p@ss';
const TMPDIR = scratchFolder();
let room;

const asAdmin = (sql) =>
  withConnection(room.server.address, async (client) => (await client.query(sql)).rows);
const databases = async () =>
  (await asAdmin('select datname from pg_database order by 1')).map((row) => row.datname);
const url = (changes) => urlOf({ ...room.server.address, user: 'learner', password, ...changes });
const joinRoom = (changes, report) =>
  startServer({
    env: { ...process.env, TMPDIR, TEMP: TMPDIR, KATA_POSTGRES: url(changes) },
    report,
  });

beforeAll(async () => {
  room = await startServer({ env: { ...process.env, KATA_POSTGRES: 'embedded' } });
  await asAdmin(`create role learner login createdb password '${password}'`);
  await asAdmin(`create role reader login password '${password}'`);
  await asAdmin('create database kata_of_someone_else owner learner');
});
afterAll(() => room[Symbol.asyncDispose]());

test('katas run as a role with only CREATEDB, and leave the server as it was', async () => {
  const course = new CourseCopy('parallel-context', 'multi-save-retry');
  course.env.KATA_POSTGRES = url();
  course.solve('multi-save-retry');
  const before = await databases();

  const { status, stdout, stderr } = await course.run('check', '--all', '--json');

  expect(JSON.parse(stdout)).toEqual({
    postgres: 'url',
    katas: [
      { slug: 'parallel-context', status: 'failed' },
      { slug: 'multi-save-retry', status: 'passed' },
    ],
  });
  expect(status).toBe(1);
  expect(stdout + stderr).not.toContain('s3cret');
  expect(await databases()).toEqual(before);
});

test('two runs on one server do not touch each other’s databases', async () => {
  await using mine = await joinRoom();
  const database = await Database.lease(mine.server);
  await database.clean('create table kept ()');
  {
    await using theirs = await joinRoom();
    await (await Database.lease(theirs.server)).clean('');
  }
  expect((await database.client.query('table kept')).rowCount).toBe(0);
});

test('the databases of a killed run are dropped by the next', async () => {
  const before = await databases();
  const killed = await joinRoom();
  await (await Database.lease(killed.server)).release();
  await killKeeper(killed);
  expect(await databases()).not.toEqual(before);

  await (await joinRoom())[Symbol.asyncDispose]();

  expect(await databases()).toEqual(before);
});

test.for([
  [{ password: 's3cret-but-wrong' }, /refused the login of "learner".*\n.*password/],
  [{ password: '' }, /refused the login/],
  [{ user: 'reader' }, /may not create databases.*\n.*alter role "reader" createdb/],
  [{ database: 'absent' }, /no database "absent"/],
  [{ port: 1 }, /could not be reached.*\n.*running/],
  [{ sslMode: 'require' }, /over TLS/],
])('%o gets one message with the remedy', async ([changes, message]) => {
  const error = await joinRoom(changes).catch((failure) => failure);
  expect(error.name).toBe('SetupError');
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('s3cret');
});

test('sslmode=prefer goes without TLS if the server has none, and says so', async () => {
  const lines = [];
  await using joined = await joinRoom({ sslMode: 'prefer' }, (line) => lines.push(line));
  expect(joined.server.address.sslMode).toBe('disable');
  expect(lines).toEqual([expect.stringContaining('nothing is encrypted')]);
});

test('katas run on a server that has TLS', async ({ skip }) => {
  skip(spawnSync('openssl', ['version']).status !== 0, 'openssl is not installed');
  const [{ data_directory: data }] = await asAdmin('show data_directory');
  const request =
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=room -keyout server.key -out server.crt';
  execFileSync('openssl', request.split(' '), { cwd: data, stdio: 'ignore' });
  const { uid, gid } = statSync(data);
  for (const file of ['server.key', 'server.crt']) {
    chownSync(join(data, file), uid, gid);
    chmodSync(join(data, file), 0o600);
  }
  await asAdmin('alter system set ssl = on');
  await asAdmin('select pg_reload_conf()');
  await eventually(async () => expect(await asAdmin('show ssl')).toEqual([{ ssl: 'on' }]));
  const course = new CourseCopy('pooled-state-leak');
  course.solve('pooled-state-leak');

  course.env.KATA_POSTGRES = url({ sslMode: 'require', needsBinding: true });
  expect((await course.run('check')).status).toBe(0);
  await expect(joinRoom({ sslMode: 'verify-full' })).rejects.toThrow(/certificate/);

  const authority = { file: join(data, 'server.crt') };
  for (const [changes, sslMode] of [
    [{ sslMode: 'prefer' }, 'require'],
    [{ sslMode: 'require', authority }, 'verify-ca'],
  ]) {
    await using joined = await joinRoom(changes);
    const tap = await Tap.open(joined.server.address);
    const encrypted = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
    const { rows } = await withConnection(tap.address, (client) => client.query(encrypted));
    tap.close();
    expect([joined.server.address.sslMode, rows]).toEqual([sslMode, [{ ssl: true }]]);
  }

  // A login by any other method is not bound to the channel, so it is given no password.
  writeFileSync(join(data, 'pg_hba.conf'), 'host all all all password');
  await asAdmin('select pg_reload_conf()');
  const bound = { sslMode: 'require', needsBinding: true };
  await eventually(() =>
    expect(joinRoom(bound)).rejects.toThrow(/channel_binding.*\n.*verify-full/),
  );
  const tap = await Tap.open({ ...room.server.address, ...bound });
  await expect(withConnection(tap.address, async () => {})).rejects.toThrow(/terminated/);
  tap.close();
});
