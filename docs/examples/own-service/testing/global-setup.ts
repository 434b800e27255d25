import { randomBytes } from 'node:crypto';
import pg from 'pg';
import type { TestProject } from 'vitest/node';
import { openShop } from '../shop.ts';

declare module 'vitest' {
  interface ProvidedContext {
    databaseUrl: string;
  }
}

let remove: (() => Promise<unknown>) | undefined;

// #region setup
export async function setup(project: TestProject): Promise<void> {
  const server = process.env.TEST_DATABASE_URL;
  const url = server ? await createDatabase(server) : await startContainer();
  const orm = await openShop(url);
  // Run your migrations here.
  await orm.schema.create().finally(() => orm.close());
  project.provide('databaseUrl', url);
}

export async function teardown(): Promise<void> {
  await remove?.();
}

async function startContainer(): Promise<string> {
  const { PostgreSqlContainer } = await import('@testcontainers/postgresql');
  const image = process.env.TEST_POSTGRES_IMAGE || 'postgres:18-alpine';
  const password = randomBytes(18).toString('hex');
  const container = await new PostgreSqlContainer(image).withPassword(password).start();
  remove = () => container.stop();
  return container.getConnectionUri();
}
// #endregion setup

/** The tests empty their tables, so they never get the database that the URL names. */
async function createDatabase(server: string): Promise<string> {
  const name = `own_service_${randomBytes(6).toString('hex')}`;
  const url = new URL(server);
  url.pathname = name;
  await runOn(server, `create database ${name}`);
  remove = () => runOn(server, `drop database ${name} with (force)`);
  return url.href;
}

async function runOn(server: string, sql: string): Promise<void> {
  const client = new pg.Client(server);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}
