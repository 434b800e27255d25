import type { TestProject } from 'vitest/node';
import { SetupError } from '../basics/setup-error.ts';
import { forgetForeignDatabases } from '../postgres/environment.ts';
import { type Server, startServer } from '../postgres/server.ts';

declare module 'vitest' {
  interface ProvidedContext {
    postgres: Server;
  }
}

/** Starts one server for the whole run, unless the command line has provided one. */
export async function setup(project: TestProject): Promise<(() => Promise<void>) | undefined> {
  forgetForeignDatabases(process.env);
  if ('postgres' in project.getProvidedContext()) return undefined;
  try {
    const started = await startServer();
    project.provide('postgres', started.server);
    return async () => started[Symbol.asyncDispose]();
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    // Thrown, it would be buried in a stack trace, and exit as if a test had failed.
    console.error(error.message);
    process.exit(2);
  }
}
