import { type ContainerRuntimeClient, ImageName, getContainerRuntimeClient } from 'testcontainers';
import { getAuthConfig } from 'testcontainers/build/container-runtime/auth/get-auth-config.js';
import { SetupError, messageOf } from '../basics/setup-error.ts';
import { socketOfContext } from './docker-context.ts';

const promptAnswerMs = 2000;
/** Docker Desktop stops its machine when idle. Where there is no engine, the refusal comes at once. */
const enginePatienceMs = 15_000;
const registryPatienceMs = 10_000;

export async function findEngine(
  report?: (progress: string) => void,
): Promise<ContainerRuntimeClient> {
  const socket = socketOfContext(process.env);
  if (socket) process.env.DOCKER_HOST = socket;
  const waiting = `Waiting up to ${enginePatienceMs / 1000} s for the container engine to wake.`;
  const notice = setTimeout(() => report?.(waiting), promptAnswerMs);
  try {
    return await within(enginePatienceMs, getContainerRuntimeClient());
  } catch {
    throw new SetupError(
      'No container engine answered.',
      'Start Docker (for Podman, set DOCKER_HOST), or set KATA_POSTGRES=embedded.',
    );
  } finally {
    clearTimeout(notice);
  }
}

/** Pulls the image if it is missing. Testcontainers' own pull hides both progress and errors. */
export async function obtainImage(
  engine: ContainerRuntimeClient,
  image: string,
  report: (progress: string) => void,
): Promise<void> {
  try {
    const name = ImageName.fromString(image);
    if (await engine.image.exists(name)) return;

    const { dockerode } = engine.container;
    const registry = name.registry ?? engine.info.containerRuntime.indexServerAddress;
    // Docker's settings often name a credential helper that has gone, and a public image needs none.
    const login = getAuthConfig(registry).catch(() => undefined);
    const stream = await within(
      registryPatienceMs,
      login.then((authconfig) => dockerode.pull(name.string, { authconfig })),
    );
    report(`Pulling ${image}. This happens once.`);
    let layers = 0;
    await new Promise<void>((resolve, reject) => {
      dockerode.modem.followProgress(
        stream,
        (error) => (error ? reject(error) : resolve()),
        (event: { status?: string; error?: string }) => {
          if (event.error) reject(new Error(event.error));
          if (event.status === 'Pull complete') report(`Pulled layer ${++layers}.`);
        },
      );
    });
  } catch (error) {
    const reason = messageOf(error).replace(/^\(HTTP code \d+\)[^-]*- /, '');
    throw new SetupError(
      `The image ${image} could not be pulled (${reason.trim()}).`,
      'Set KATA_POSTGRES_IMAGE to a PostgreSQL image that you have, or set KATA_POSTGRES=embedded.',
    );
  }
}

function within<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer in ${ms / 1000} s`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
