import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

interface Config {
  currentContext?: string;
}

interface Context {
  Endpoints?: { docker?: { Host?: string } };
}

/**
 * The socket of the `docker` command's current context, by which OrbStack, Rancher Desktop and
 * Colima make themselves known. Testcontainers does not look there. An engine that the user has
 * named comes first, and a context on another machine is never used unasked.
 */
export function socketOfContext(env: NodeJS.ProcessEnv, home = homedir()): string | undefined {
  const properties = textOf(join(home, '.testcontainers.properties'));
  if (env.DOCKER_HOST || /^\s*docker\.host\b/m.test(properties)) return undefined;
  const folder = env.DOCKER_CONFIG || join(home, '.docker');
  try {
    const name =
      env.DOCKER_CONTEXT ||
      (JSON.parse(textOf(join(folder, 'config.json'))) as Config).currentContext;
    const file = join(folder, 'contexts', 'meta', hash('sha256', name ?? ''), 'meta.json');
    const host = (JSON.parse(textOf(file)) as Context).Endpoints?.docker?.Host;
    return host?.startsWith('unix://') ? host : undefined;
  } catch {
    return undefined;
  }
}

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
