import { describe, expect, inject, test } from 'vitest';
import { killKeeper } from '../testing/runs.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { temporaryFolderAt } from '../testing/temporary-folder.ts';
import { findEngine } from './container-engine.ts';
import { startServer } from './server.ts';

async function containersOf({ server }) {
  const filters = { label: [`context-katas.run=${server.run.id}`] };
  return (await findEngine()).container.dockerode.listContainers({ all: true, filters });
}

describe.runIf(inject('postgres').kind === 'container')('with a real engine', () => {
  const env = { ...process.env, KATA_POSTGRES: '', ...temporaryFolderAt(scratchFolder()) };

  test('a container is chosen, listens on loopback only, and is removed', async () => {
    const started = await startServer({ env });
    const [{ Ports }] = await containersOf(started);
    await started[Symbol.asyncDispose]();

    expect(Ports.map((port) => port.IP)).toEqual(['127.0.0.1']);
    expect(await containersOf(started)).toEqual([]);
  });

  test('the container of a killed run is removed by the next', async () => {
    const killed = await startServer({ env });
    await killKeeper(killed);
    expect(await containersOf(killed)).toHaveLength(1);

    const next = await startServer({ env: { ...env, KATA_POSTGRES: 'embedded' } });
    await next[Symbol.asyncDispose]();

    expect(await containersOf(killed)).toEqual([]);
  });

  test('a missing image is named', async () => {
    const missing = { KATA_POSTGRES: 'container', KATA_POSTGRES_IMAGE: '127.0.0.1:1/absent:1' };
    await expect(startServer({ env: { ...env, ...missing } })).rejects.toThrow(
      /absent:1 could not be pulled.*\nSet KATA_POSTGRES_IMAGE/,
    );
  });
});
