import { hash } from 'node:crypto';
import { join } from 'node:path';
import { SetupError } from '../basics/setup-error.ts';
import type { Scene } from '../contexts/scene.ts';
import type { Kata } from '../course/catalogue.ts';
import {
  listFiles,
  parseOrUndefined,
  readFiles,
  readTextIfAny,
  writeText,
} from '../course/files.ts';
import { courseRoot, stateFolder } from '../course/paths.ts';
import { solutionOf } from '../course/solution.ts';
import { readStarter, shopPath } from '../course/starters.ts';
import { startServer } from '../postgres/server.ts';
import type { Outcome, TestOutcome } from '../runner/outcome.ts';
import type { Step } from '../wire/steps.ts';

/** One test of a kata, as it went on the starter and on the solution. */
export interface Recording {
  test: string;
  sentence: string;
  broken: Step[];
  fixed: Step[];
  contexts: { broken: Scene[]; fixed: Scene[] };
}

interface Cached {
  key: string;
  recording: Recording;
}

/**
 * A recording is reused only while all that made it is unchanged: the kata, its solution, the
 * shop, the code that records, and the libraries. So one cannot be stale.
 */
function recordingKeys(katas: readonly Kata[]): string[] {
  const recorder = ['basics', 'postgres', 'wire', 'contexts', 'sweep', 'fixtures', 'runner'].map(
    (job) => {
      const folder = join(courseRoot, 'harness', job);
      return readFiles(
        folder,
        listFiles(folder).filter((file) => !file.endsWith('.test.ts')),
      );
    },
  );
  const common = JSON.stringify([
    recorder,
    readTextIfAny(import.meta.filename),
    readStarter(courseRoot, shopPath),
    readTextIfAny(join(courseRoot, 'package-lock.json')),
  ]);
  return katas.map((kata) => {
    const { files, starterFails } = solutionOf(kata);
    const code = Object.entries(kata.starter).filter(([file]) => !file.endsWith('.md'));
    return hash('sha256', common + JSON.stringify([code, files, starterFails]));
  });
}

/** Gives each kata's recording by slug, and runs those that it does not have. */
export async function recordingsOf(katas: readonly Kata[]): Promise<Map<string, Recording>> {
  const keys = recordingKeys(katas);
  const fileOf = (kata: Kata): string =>
    join(stateFolder(kata.root), 'cache', 'recordings', `${kata.slug}.json`);
  const recordings = new Map<string, Recording>();
  for (const [at, kata] of katas.entries()) {
    const cached = parseOrUndefined(readTextIfAny(fileOf(kata))) as Cached | undefined;
    if (cached && cached.key === keys[at]) recordings.set(kata.slug, cached.recording);
  }

  const missing = katas.filter((kata) => !recordings.has(kata.slug));
  for await (const [kata, recording] of record(missing)) {
    recordings.set(kata.slug, recording);
    writeText(fileOf(kata), JSON.stringify({ key: keys[katas.indexOf(kata)], recording }));
    console.error(`Recorded ${kata.slug} (${missing.indexOf(kata) + 1} of ${missing.length})`);
  }
  return recordings;
}

/** A printed error has the paths of the machine that ran it. */
const drawn = ({ steps = [] }: TestOutcome): Step[] => steps.filter((step) => !step.isPrinted);

async function* record(katas: readonly Kata[]): AsyncGenerator<[Kata, Recording]> {
  if (katas.length === 0) return;
  const [{ Runner }, { Stage }] = await Promise.all([
    import('../runner/runner.ts'),
    import('../verify/stage.ts'),
  ]);
  await using started = await startServer();
  const stage = new Stage(started.server.run);
  await using runner = await Runner.open(stage.root, {
    testTimeout: 30_000,
    fsModuleCache: false,
    provide: { recordAll: true, watchContexts: true },
  });

  for (const kata of katas) {
    const { files, starterFails } = solutionOf(kata);
    const { test } = starterFails;
    const testFiles = [{}, files].map((changes, at) =>
      join(stage.place(`${kata.path}--${at}`, { ...kata.starter, ...changes }), kata.testFile),
    );
    const outcomes = await runner.run(started.server, testFiles, { onlyTests: [test, test] });
    const [broken, fixed] = outcomes.map((outcome: Outcome): TestOutcome | undefined =>
      outcome.tests.find(({ name }) => name === test),
    );
    if (broken?.failure?.kind !== 'assertion' || fixed?.state !== 'passed') {
      throw new SetupError(
        `${kata.slug} cannot be drawn: "${test}" must fail on its starter, and pass on its solution.`,
        `Run "npm run kata -- verify ${kata.slug}" to see why it does not.`,
      );
    }
    const { sentence } = broken.failure;
    const contexts = { broken: broken.contexts ?? [], fixed: fixed.contexts ?? [] };
    yield [kata, { test, sentence, broken: drawn(broken), fixed: drawn(fixed), contexts }];
  }
}
