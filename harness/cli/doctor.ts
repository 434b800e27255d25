import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { counted } from '../basics/counted.ts';
import { SetupError, messageOf } from '../basics/setup-error.ts';
import { Course } from '../course/course.ts';
import { stateFolder } from '../course/paths.ts';
import { editedFiles, readStarter, shopPath } from '../course/starters.ts';
import { withConnection } from '../postgres/connect.ts';
import { Database } from '../postgres/database.ts';
import { forgetForeignDatabases } from '../postgres/environment.ts';
import { startServer } from '../postgres/server.ts';
import { indented, marks, pageWidth, wrapped } from '../views/text.ts';
import { Tap } from '../wire/tap.ts';
import { reportsChanges } from './watch-probe.ts';

/** Says what it found, or throws a SetupError. */
type Check = (root: string) => string | Promise<string>;

const checks: Readonly<Record<string, Check>> = {
  Node: () => `${process.version} on ${process.platform} ${process.arch}`,
  Course: checkCourse,
  Environment: checkEnvironment,
  Saving: checkSaving,
  PostgreSQL: checkPostgres,
};

export async function doctor(root: string): Promise<number> {
  let status = 0;
  for (const [name, check] of Object.entries(checks)) {
    let finding: string;
    let mark = marks.passed;
    try {
      finding = await check(root);
    } catch (error) {
      [finding, mark, status] = [messageOf(error), marks.failed, 2];
    }
    console.log(`${mark} ${indented(wrapped(`${name}: ${finding}`, pageWidth() - 2)).trimStart()}`);
  }
  return status;
}

function checkCourse(root: string): string {
  const { katas, progress } = new Course(root);
  const passed = progress.statuses(katas).filter((status) => status === 'passed').length;
  if (editedFiles(root, shopPath, readStarter(root, shopPath)).length > 0) {
    throw new SetupError(
      'katas/shop has been edited, and every kata depends on it.',
      'Run "npm run kata -- reset shop", which keeps a backup.',
    );
  }
  return `${counted(katas.length, 'kata')}, ${passed} passed`;
}

function checkEnvironment(): string {
  const before = Object.keys(process.env);
  forgetForeignDatabases(process.env);
  const ignored = before.filter((name) => !(name in process.env));
  return ignored.length > 0
    ? `the katas ignore ${ignored.join(', ')}`
    : 'no variable points at another database';
}

async function checkSaving(root: string): Promise<string> {
  let folder: string;
  try {
    mkdirSync(stateFolder(root), { recursive: true });
    folder = mkdtempSync(join(stateFolder(root), 'doctor-'));
  } catch (error) {
    throw new SetupError(
      `progress cannot be saved (${messageOf(error)}).`,
      'Make .kata a folder that you can write to.',
    );
  }
  const isReported = await reportsChanges(folder);
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  if (isReported) return 'progress can be saved, and the file system reports changes';
  throw new SetupError(
    'the file system does not report changes, so the guide would miss your saves.',
    'Start it with "npm start -- --poll".',
  );
}

async function checkPostgres(): Promise<string> {
  const notes: string[] = [];
  await using started = await startServer({ report: (line) => notes.push(line) });
  const database = await Database.lease(started.server);
  const tap = await Tap.open(database.address);
  try {
    await database.clean('create table probe ()');
    const { rows } = await withConnection(tap.address, (client) =>
      client.query<{ version: string }>(`select current_setting('server_version') as version`),
    );
    return [`${rows[0]?.version} (${started.server.kind}) works.`, ...notes.slice(-1)].join(' ');
  } finally {
    tap.close();
    await database.release();
  }
}
