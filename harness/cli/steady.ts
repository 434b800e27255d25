import { cpus } from 'node:os';
import { counted } from '../basics/counted.ts';
import type { Course } from '../course/course.ts';
import { startServer } from '../postgres/server.ts';
import { proveInLanes } from '../verify/lanes.ts';
import type { Proof } from '../verify/verify.ts';
import { tally } from '../views/text.ts';
import { Meter } from './meter.ts';
import { proofView } from './verify.ts';
import { wholeNumber } from './whole-number.ts';

export interface SteadyOptions {
  rounds: string;
  seed: string;
}

/** `verify`, again and again, under load and with a new seed each time. */
export async function steady(
  course: Course,
  names: string[],
  options: SteadyOptions,
): Promise<number> {
  const katas = names.length > 0 ? course.chooseMany(names) : course.katas;
  const first = wholeNumber('--seed', options.seed, 1_000_000_000);
  const length = wholeNumber('--rounds', options.rounds, 1000);
  const seeds = Array.from({ length }, (_, at) => first + at);
  await using started = await startServer();
  const meter = new Meter();
  const busyShare = watchProcessors();
  const proofs: { seed: number; failed: boolean; unavailable: boolean }[] = [];
  let [runs, slowest] = [0, { ms: 0, name: 'none' }];

  meter.flash('Verifying');
  const jobs = seeds.flatMap((seed) => katas.map((kata) => ({ kata, seed })));
  await proveInLanes(started.server, jobs, 3, (proof, { seed }) => {
    const failed = proof.objections.length > 0;
    proofs.push({ seed, failed, unavailable: proof.unavailable !== undefined });
    runs += proof.outcomes.size;
    for (const test of testsOf(proof)) if (test.ms > slowest.ms) slowest = test;

    meter.clear();
    if (failed || (proof.unavailable && seed === first)) console.log(proofView(proof));
    if (failed) console.log(`  Again: npm run kata -- steady ${proof.kata.slug} --seed ${seed}`);
    const round = proofs.filter((it) => it.seed === seed);
    const count = (key: 'failed' | 'unavailable'): number => round.filter((it) => it[key]).length;
    if (round.length === katas.length) {
      console.log(`Seed ${seed}: ${tally(round.length, count('failed'), count('unavailable'))}`);
    }
    meter.flash(`Verifying: ${proofs.length} of ${katas.length * seeds.length} done`);
  });
  meter.clear();

  const failures = proofs.filter(({ failed }) => failed).length;
  console.log(
    `\n${counted(runs, 'version')} run in ${counted(length, 'round')}, ` +
      `${counted(failures, 'failure')} (PostgreSQL: ${started.server.kind})\n` +
      `The processors were ${Math.round(100 * busyShare())}% busy.\n` +
      `The slowest test took ${(slowest.ms / 1000).toFixed(1)} s: ${slowest.name}`,
  );
  return failures > 0 ? 1 : 0;
}

function testsOf({ kata, outcomes }: Proof): { ms: number; name: string }[] {
  return [...outcomes].flatMap(([version, { tests }]) =>
    tests.map(({ name, ms }) => ({ ms, name: `${kata.slug}, ${version}, "${name}"` })),
  );
}

/** Gives a function that tells what share of the time from now on the processors were not idle. */
function watchProcessors(): () => number {
  const read = (): { idle: number; all: number } => {
    const times = cpus().map((cpu) => cpu.times);
    const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
    return { idle: sum(times.map(({ idle }) => idle)), all: sum(times.flatMap(Object.values)) };
  };
  const start = read();
  return () => {
    const now = read();
    return 1 - (now.idle - start.idle) / (now.all - start.all || 1);
  };
}
