import { availableParallelism, cpus } from 'node:os';
import { SetupError } from '../basics/setup-error.ts';
import { forgetForeignDatabases } from '../postgres/environment.ts';
import { type Server, startServer } from '../postgres/server.ts';
import { contexts } from './contexts.ts';
import { cleaning, tapping } from './database.ts';
import type { Figure } from './figure.ts';
import { endurance, saveToVerdict, startUp } from './loop.ts';
import { Rig } from './rig.ts';
import { room } from './room.ts';
import { selfTest, tenfold } from './size.ts';

const measures: Readonly<Record<string, (server: Server) => Promise<Figure[]>>> = {
  save: (server) => saveToVerdict(new Rig(server)),
  clean: cleaning,
  start: (server) => startUp(new Rig(server)),
  tap: tapping,
  memory: (server) => endurance(new Rig(server)),
  contexts,
  room,
  tenfold,
  test: selfTest,
};

/** `npm run bench`. It reports a missed target, and does not fail for one. */
export async function bench(names: string[]): Promise<number> {
  const unknown = names.find((name) => !Object.hasOwn(measures, name));
  if (unknown) {
    throw new SetupError(
      `There is no measure "${unknown}".`,
      `Choose from: ${Object.keys(measures).join(', ')}.`,
    );
  }
  forgetForeignDatabases(process.env);
  await using started = await startServer();
  const figures: Figure[] = [];
  for (const [name, measure] of Object.entries(measures)) {
    if (names.length > 0 && !names.includes(name)) continue;
    console.error(`Measuring: ${name}`);
    figures.push(...(await measure(started.server)));
  }

  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, ${process.platform}`;
  console.log(`\n${machine}, Node ${process.versions.node}, PostgreSQL: ${started.server.kind}\n`);
  console.log('| Measure | Ours | Baseline | Ratio | Target |\n| --- | --- | --- | --- | --- |');
  for (const { name, ours, baseline, unit, target } of figures) {
    const ratio = ours / baseline;
    const amount = (value: number): string => `${Number(value.toPrecision(3))} ${unit}`.trim();
    const verdict = target ? `${target}×, ${ratio <= target ? 'met' : 'missed'}` : 'none';
    console.log(
      `| ${name} | ${amount(ours)} | ${amount(baseline)} | ${ratio.toFixed(2)}× | ${verdict} |`,
    );
  }
  return 0;
}
