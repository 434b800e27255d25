import { fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { SetupError } from '../basics/setup-error.ts';
import { readChoice } from './choice.ts';
import { forgetForeignDatabases } from './environment.ts';
import type { KeeperMessage } from './keeper.ts';
import type { Server } from './provision.ts';

export type { Server };

export interface StartedServer extends AsyncDisposable {
  server: Server;
}

export interface StartOptions {
  env?: NodeJS.ProcessEnv;
  report?: (line: string) => void;
}

/** Starts the server that KATA_POSTGRES asks for. It lasts until disposal or this process's end. */
export async function startServer(options: StartOptions = {}): Promise<StartedServer> {
  const { report = (line: string) => console.error(line) } = options;
  const env = { ...(options.env ?? process.env) };
  const choice = readChoice(env);
  forgetForeignDatabases(env);

  // Detached, so that Ctrl-C and a closed terminal, which hit the whole group, leave it to clean up.
  const keeper = fork(fileURLToPath(new URL('keeper.ts', import.meta.url)), {
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    execArgv: [],
    env,
  });
  // Otherwise a write that ends later, as all do on Windows, leaves nothing to keep this process alive.
  keeper.channel?.ref();
  const exited = new Promise<void>((resolve) => keeper.once('close', () => resolve()));
  const send = (message: object | string): boolean => keeper.send(message, () => {});

  const outcome = await new Promise<Server | SetupError>((resolve) => {
    keeper.on('message', (message: KeeperMessage) => {
      if (message.type === 'progress') report(message.line);
      else if (message.type === 'ready') resolve(message.server);
      else resolve(new SetupError(message.problem, message.remedy));
    });
    void exited.then(() =>
      resolve(
        new SetupError(
          `The process that starts PostgreSQL ended early, on Node ${process.versions.node}.`,
          'Run "npm ci", then use "npm start" or "npx vitest", which use Node 24.',
        ),
      ),
    );
    send(choice);
  });
  if (outcome instanceof SetupError) {
    await exited;
    throw outcome;
  }
  return {
    server: outcome,
    async [Symbol.asyncDispose]() {
      send('stop');
      await exited;
    },
  };
}
