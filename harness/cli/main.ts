import { Command, CommanderError } from 'commander';
import { SetupError } from '../basics/setup-error.ts';
import { Course } from '../course/course.ts';
import { courseRoot } from '../course/paths.ts';
import type { CheckOptions } from './check.ts';
import type { HostOptions } from './host.ts';
import { fitsPlaceholder } from './placeholders.ts';
import type { ResetOptions } from './reset.ts';
import type { ReviewOptions } from './review.ts';
import type { StartOptions } from './start.ts';
import type { SteadyOptions } from './steady.ts';
import { restoreFlags } from './swallowed-flags.ts';

// Each command is imported when it is chosen: some bring in vitest, which is slow to load.
function commands(finish: (status: number) => void): Command {
  const course = (): Course => new Course(courseRoot);
  const program = new Command('npm run kata --')
    .description('Exit status: 0 passed, 1 tests failed, 2 wrong usage or could not run.')
    .exitOverride()
    .showHelpAfterError('Run "npm run kata -- help" to see the commands.');

  program
    .command('start [kata]')
    .description('the guide: watch a kata, and rerun it on every save')
    .option('--poll', 'look for saves by polling, where the file system sends no events')
    .option('--write-test', 'write your own test of the kata, and have it graded on every save')
    .option('--agenda <name or file>', 'take only the katas of a workshop agenda, in its order')
    .option('--join <link>', 'report your progress to a workshop board')
    .option('--name <name>', 'your name on that board')
    .action(async (name: string | undefined, options: StartOptions) =>
      finish(await (await import('./start.ts')).start(course(), name, options)),
    );
  program
    .command('list')
    .description('show all katas in order')
    .option('--json', 'print JSON')
    .action(async (options: { json?: boolean }) =>
      finish((await import('./list.ts')).list(course(), options)),
    );
  program
    .command('check [katas...]')
    .description('run katas once, as you have them (default: the current one)')
    .option('--all', 'run every kata')
    .option('--older', 'run the katas that passed on older tests')
    .option('--case <id>', 'run just one case of a test, as a failure names it')
    .option('--contexts', 'show a failure with a lane for each context, not each connection')
    .option('--json', 'print JSON')
    .action(async (names: string[], options: CheckOptions) =>
      finish(await (await import('./check.ts')).check(course(), names, options)),
    );
  program
    .command('hint [kata]')
    .description('give the next of the three hints')
    .action(async (name?: string) =>
      finish(await (await import('./hint.ts')).hint(course(), name)),
    );
  program
    .command('solution [kata]')
    .description('show the diff from your code to the solution')
    .option('-y, --yes', 'do not ask first, if the kata has not passed')
    .action(async (name: string | undefined, options: { yes?: boolean }) =>
      finish(await (await import('./solution.ts')).solution(course(), name, options)),
    );
  program
    .command('review [kata-or-track]')
    .description(
      'ship or block? Judge fixes of the katas that you have passed, or of one that you name',
    )
    .option('--all', 'take katas that you have not passed, too')
    .option('--seed <number>', 'deal the fixes as they were dealt before')
    .action(async (name: string | undefined, options: ReviewOptions) =>
      finish(await (await import('./review.ts')).review(course(), name, options)),
    );
  program
    .command('reset [kata]')
    .description('restore the starter (or "shop"), and keep a backup of your code')
    .option('--tests', 'restore only the tests, and keep your fix')
    .option('-y, --yes', 'do not ask first')
    .action(async (name: string | undefined, options: ResetOptions) =>
      finish(await (await import('./reset.ts')).reset(course(), name, options)),
    );
  program
    .command('serve [kata]')
    .description("run a kata's app on a database of its own, to call with curl")
    .option('--port <port>', 'listen on this port (default: a free one)')
    .action(async (name: string | undefined, options: { port?: string }) =>
      finish(await (await import('./serve.ts')).serve(course(), name, options)),
    );
  program
    .command('doctor')
    .description('check this machine, and say how to mend what is wrong')
    .action(async () => finish(await (await import('./doctor.ts')).doctor(courseRoot)));
  program
    .command('host')
    .description('for facilitators: serve the live board of a workshop')
    .option('--interface <address or name>', 'where to listen (default: loopback only)')
    .option('--port <number>', 'the port (default: the same as last time, or a free one)')
    .option('--agenda <name or file>', 'show only the katas of an agenda')
    .option('--hide-names', 'never send names to the page')
    .option('--new-links', 'make new links, so that the old ones stop working')
    .action(async (options: HostOptions) =>
      finish(await (await import('./host.ts')).host(course(), options)),
    );
  program
    .command('new <track/slug>')
    .description('for authors: scaffold a kata')
    .action(async (path: string) => finish((await import('./new.ts')).create(course(), path)));
  program
    .command('verify [katas...]')
    .description('for authors: prove that the tests tell right fixes from wrong ones')
    .action(async (names: string[]) =>
      finish(await (await import('./verify.ts')).verify(course(), names)),
    );
  program
    .command('steady [katas...]')
    .description('for authors: verify in rounds, on a busy machine, with a new seed each round')
    .option('--rounds <number>', 'how many rounds', '10')
    .option('--seed <number>', 'the seed of the first round', '2')
    .action(async (names: string[], options: SteadyOptions) =>
      finish(await (await import('./steady.ts')).steady(course(), names, options)),
    );
  program
    .command('mutate [katas...]')
    .description('for authors: list the small changes to a solution that its tests let through')
    .action(async (names: string[]) =>
      finish(await (await import('./mutate.ts')).mutate(course(), names)),
    );
  program
    .command('record [katas...]')
    .description('for authors: record how the wrong fixes fail, for reviews')
    .option('--check', 'only report the katas whose records are out of date')
    .action(async (names: string[], options: { check?: boolean }) =>
      finish(await (await import('./record.ts')).record(course(), names, options)),
    );
  program
    .command('snapshot [slugs...]')
    .description('for authors: make a folder in katas/, as it is now, the original')
    .option('--check', 'only report files that differ from their originals')
    .action(async (names: string[], options: { check?: boolean }) =>
      finish((await import('./snapshot.ts')).snapshot(courseRoot, names, options)),
    );
  program
    .command('docs <mode> [options...]', { hidden: true })
    .option('--base <path>')
    .allowUnknownOption()
    .action(async (mode: string, options: string[], { base }: { base?: string }) => {
      const args = [mode, 'docs', ...options, ...(base ? ['--base', base] : [])];
      finish(
        await (await import('./tool.ts')).runTool(courseRoot, 'vitepress/bin/vitepress.js', args),
      );
    });
  program
    .command('self-test [katas...]', { hidden: true })
    .action(async (names: string[]) =>
      finish(await (await import('./self-test.ts')).selfTest(course(), names)),
    );
  program
    .command('bench [measures...]', { hidden: true })
    .action(async (names: string[]) =>
      finish(await (await import('../bench/bench.ts')).bench(names)),
    );
  return program;
}

function crash(error: unknown): never {
  // After the guide's own exit handler, which gives the screen back.
  process.on('exit', () => console.error(error));
  process.exit(2);
}
// Vitest would take these, and report them to a log that nobody reads.
process.on('unhandledRejection', crash).on('uncaughtException', crash);
// The reader has gone, as `head` does, or the terminal has closed.
process.stdout.on('error', () => process.exit());

let status = 0;
try {
  const program = commands((result) => (status = result));
  const args = restoreFlags(program, process.argv.slice(2), process.env, fitsPlaceholder);
  await program.parseAsync(args, { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) {
    status = error.exitCode === 0 ? 0 : 2;
  } else {
    console.error(error instanceof SetupError ? error.message : error);
    status = 2;
  }
}
process.exitCode = status;
