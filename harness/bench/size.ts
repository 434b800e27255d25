import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../basics/setup-error.ts';
import { loadCatalogue } from '../course/catalogue.ts';
import { courseRoot } from '../course/paths.ts';
import type { Server } from '../postgres/server.ts';
import { trialsOf } from '../verify/trials.ts';
import { type Figure, median, sideBySide, timed } from './figure.ts';
import { bareReruns, firstVerdict } from './loop.ts';
import { Rig } from './rig.ts';

/** `list` and the guide's start, in a course that has each kata ten times. */
export async function tenfold(server: Server): Promise<Figure[]> {
  const [large, usual] = [new Rig(server), new Rig(server)];
  for (const tree of ['katas', 'solutions']) {
    for (const { path } of large.katas) {
      const folder = join(large.root, tree, path);
      for (let copy = 2; copy <= 10; copy++)
        cpSync(folder, `${folder}-${copy}`, { recursive: true });
    }
  }
  const list = (rig: Rig) => async (): Promise<number> => {
    await using driven = rig.list();
    return await driven.timeUntil(/ of \d+ passed/);
  };
  const start = (rig: Rig) => (): Promise<number> => firstVerdict(rig);
  for (const rig of [large, usual]) await firstVerdict(rig);

  const sizes = `${10 * usual.katas.length} katas, against ${usual.katas.length}`;
  return [
    { name: `list with ${sizes}`, ...(await sideBySide(7, list(large), list(usual))), unit: 'ms' },
    {
      name: `start with ${sizes}`,
      ...(await sideBySide(5, start(large), start(usual))),
      unit: 'ms',
    },
  ];
}

/** All of `npm test`, the harness's tests included, for each version that it verifies. */
export async function selfTest(server: Server): Promise<Figure[]> {
  const rig = new Rig(server);
  const versions = loadCatalogue(courseRoot).flatMap(trialsOf).length;
  const before = await bareReruns(rig, 7);
  const ms = await timed(async () => {
    const args = ['harness/bin/launch.js', 'self-test'];
    const child = spawn(process.execPath, args, { cwd: courseRoot, stdio: ['ignore', 2, 2] });
    const [status] = await once(child, 'exit');
    if (status !== 0) throw new SetupError('npm test failed.', 'Mend that before you time it.');
  });
  const baseline = median([...before, ...(await bareReruns(rig, 7))]);
  const name = `npm test, for each of ${versions} versions`;
  return [{ name, ours: ms / versions, baseline, unit: 'ms', target: 3 }];
}
