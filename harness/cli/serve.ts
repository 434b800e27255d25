import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { SetupError, codeOf, messageOf } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import type { Course } from '../course/course.ts';
import { urlOf } from '../postgres/address.ts';
import { Database } from '../postgres/database.ts';
import { forgetForeignDatabases } from '../postgres/environment.ts';
import { startServer } from '../postgres/server.ts';
import { Tap } from '../wire/tap.ts';
import { portOf } from './port.ts';

const entry = 'main.ts';
const stopSignals: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];
/** How long an app that handles SIGTERM may take to end, before it is killed. */
const graceMs = 2000;
/** Windows' status for a program that Ctrl-C has ended. */
const endedByCtrlC = 0xc0_00_01_3a;

/** Loaded before the app, to end it if this process dies with no chance to, as by `kill -9`. */
const endWithParent = `data:text/javascript,${encodeURIComponent(`
  if (process.connected === false) process.exit();
  process.on('disconnect', () => process.exit());
  process.channel?.unref();`)}`;

export async function serve(
  course: Course,
  name: string | undefined,
  options: { port?: string },
): Promise<number> {
  const kata = course.choose(name);
  const main = mainOf(course, kata);
  const port = options.port === undefined ? 0 : await usablePort(options.port);

  forgetForeignDatabases(process.env);
  console.error('Starting PostgreSQL…');
  await using started = await startServer();
  await using held = new AsyncDisposableStack();
  const database = held.adopt(await Database.lease(started.server), (it) => it.release());
  // As in a test, the app connects through the tap, which speaks TLS to a server that needs it.
  const tap = held.adopt(await Tap.open(database.address), (it) => it.close());

  console.error(`Starting ${kata.slug}. Ctrl-C stops it, and deletes its data.`);
  const failure = await runApp(main, {
    ...process.env,
    KATA_POSTGRES: undefined,
    // In the environment, because anyone on the machine can read a command line.
    KATA_DATABASE_URL: urlOf(tap.address),
    KATA_PORT: String(port),
  });
  if (failure === undefined) return 0;
  throw new SetupError(
    `${kata.dir}/${entry} ended with ${failure}.`,
    `Mend what it reports above, or restore the kata with "npm run kata -- reset ${kata.slug}".`,
  );
}

function mainOf(course: Course, kata: Kata): string {
  const main = join(course.root, kata.dir, entry);
  if (existsSync(main)) return main;
  const problem = `${kata.slug} has no ${entry}, so there is nothing to serve.`;
  if (entry in kata.starter) {
    throw new SetupError(problem, `Restore it with "npm run kata -- reset ${kata.slug}".`);
  }
  const other = course.katas.find((it) => entry in it.starter);
  throw new SetupError(
    problem,
    other
      ? `Name a kata that has one: "npm run kata -- serve ${other.slug}".`
      : `Run its tests with "npm run kata -- check ${kata.slug}".`,
  );
}

/** Tries the port first, so that a mistake costs no wait for PostgreSQL and shows no stack. */
async function usablePort(text: string): Promise<number> {
  const port = portOf(text, 'Give --port a number up to 65535, or leave it out to get a free one.');
  const probe = createServer((socket) => socket.destroy());
  try {
    await once(probe.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    throw new SetupError(
      codeOf(error) === 'EADDRINUSE'
        ? `Port ${port} is in use.`
        : `Port ${port} cannot be used (${messageOf(error)}).`,
      'Choose another with --port, or leave that out to get a free one.',
    );
  }
  await once(probe.close(), 'close');
  return port;
}

/** Runs the app until it ends or is stopped. If it failed, says how. */
async function runApp(main: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const app = spawn(process.execPath, ['--import', endWithParent, main], {
    env,
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  let wasStopped = false;
  // These stay for the clean-up: npm passes on a Ctrl-C that the terminal has already sent.
  for (const signal of stopSignals) {
    process.on(signal, () => {
      wasStopped = true;
      app.kill('SIGTERM');
      setTimeout(() => app.kill('SIGKILL'), graceMs).unref();
    });
  }
  const [status, signal] = (await once(app, 'exit')) as [number | null, NodeJS.Signals | null];
  // Ctrl-C reaches the app too, and it may end before this process hears the signal.
  const wasInterrupted = signal ? stopSignals.includes(signal) : status === endedByCtrlC;
  if (wasStopped || wasInterrupted || status === 0) return undefined;
  return signal ?? `status ${status}`;
}
