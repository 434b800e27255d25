import { randomBytes } from 'node:crypto';
import { PostgreSqlContainer } from '@testcontainers/postgresql';
import { SetupError, messageOf } from '../basics/setup-error.ts';
import type { Address } from './address.ts';
import { findEngine } from './container-engine.ts';
import { type Run, leaveTrace } from './run.ts';
import { serverSettings } from './settings.ts';

const runLabel = 'context-katas.run';

// The keeper does Ryuk's job. Ryuk would be a second image to pull, and hangs on some engines.
process.env.TESTCONTAINERS_RYUK_DISABLED = 'true';

class KataContainer extends PostgreSqlContainer {
  /** Testcontainers would publish the port on every interface. */
  onLoopbackOnly(): this {
    this.hostConfig.PortBindings = { '5432/tcp': [{ HostIp: '127.0.0.1', HostPort: '0' }] };
    return this;
  }
}

export async function startContainer(run: Run, image: string): Promise<Address> {
  const engine = await findEngine();
  const isLocal = ['localhost', '127.0.0.1'].includes(engine.info.containerRuntime.host);
  const settings = Object.entries(serverSettings).flatMap((pair) => ['-c', pair.join('=')]);
  const container = new KataContainer(image)
    .withUsername('postgres')
    .withPassword(randomBytes(18).toString('hex'))
    .withDatabase('postgres')
    .withLabels({ [runLabel]: run.id })
    .withEnvironment({ POSTGRES_INITDB_ARGS: '--no-sync --locale=C --encoding=UTF8' })
    .withCommand(['postgres', ...settings])
    .withStartupTimeout(30_000);

  await leaveTrace(run, { kind: 'container' });
  try {
    const started = await (isLocal ? container.onLoopbackOnly() : container).start();
    return {
      host: isLocal ? '127.0.0.1' : started.getHost(),
      port: started.getPort(),
      user: started.getUsername(),
      password: started.getPassword(),
      database: started.getDatabase(),
      sslMode: 'disable',
    };
  } catch (error) {
    throw new SetupError(
      `A container of ${image} did not start (${messageOf(error).trim()}).`,
      'Set KATA_POSTGRES_IMAGE to an image that works like the official one, or set KATA_POSTGRES=embedded.',
    );
  }
}

export async function removeContainers(run: Run): Promise<void> {
  const { dockerode } = (await findEngine()).container;
  const filters = { label: [`${runLabel}=${run.id}`] };
  for (const { Id } of await dockerode.listContainers({ all: true, filters })) {
    await dockerode.getContainer(Id).remove({ force: true, v: true });
  }
}
