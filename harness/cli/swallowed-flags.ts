/**
 * Without a `--`, which is easy to forget and which PowerShell may drop, npm keeps a script's flags.
 * It leaves a trace: `--poll` becomes npm_config_poll=true. So does `--join <link>`, and the link
 * is passed on among the other words, with nothing to say whose it was.
 */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command, Option } from 'commander';
import { distance } from 'fastest-levenshtein';
import { SetupError } from '../basics/setup-error.ts';
import { readText } from '../course/files.ts';

/** Whether a word could stand for a placeholder, such as the `link` of `--join <link>`. */
export type Fits = (placeholder: string, word: string) => boolean;

/** One way to share the words out: a value for each flag, in order, and the rest. */
interface Reading {
  values: string[];
  rest: string[];
}

/** The arguments as they were typed. It takes what it uses out of `env`, so that no child sees it. */
export function restoreFlags(
  program: Command,
  args: string[],
  env: NodeJS.ProcessEnv,
  fits: Fits,
): string[] {
  // pnpm keeps nothing, and passes on even the `--`.
  if (env.npm_config_user_agent?.startsWith('pnpm/')) return args.filter((word) => word !== '--');
  const [name = '', ...given] = args;
  const command = program.commands.find((it) => it.name() === name);
  if (!command || env.npm_command === 'exec' || !env.npm_lifecycle_event) return args;

  const swallowed = swallowedIn(env);
  const whole: string[] = [];
  const parted: Option[] = [];
  for (const option of command.options) {
    const value = swallowed.get(option.name());
    if (value === undefined) continue;
    delete env[`npm_config_${option.name().replaceAll('-', '_')}`];
    if (value !== 'true') whole.push(`--${option.name()}=${value}`);
    else if (option.required) parted.push(option);
    else whole.push(`--${option.name()}`);
  }
  // Commander refuses these, and says what was meant.
  for (const [flag, value] of swallowed) {
    if (value === 'true' && isMistyped(flag, command)) return [name, `--${flag}`];
  }
  if (parted.length === 0) return [name, ...whole, ...given];

  // What followed a later `--` is as it was typed.
  const firstFlag = given.findIndex((word) => word.startsWith('-'));
  const operands = firstFlag < 0 ? given : given.slice(0, firstFlag);
  const reading = onlyReading(command, parted, operands, fits);
  if (!reading) throw unsure(command, parted, env);
  const rejoined = parted.map((option, index) => `--${option.name()}=${reading.values[index]}`);
  return [name, ...whole, ...rejoined, ...reading.rest, ...given.slice(operands.length)];
}

/** npm passes on the settings in its files in just the same way, and those were not typed. */
function swallowedIn(env: NodeJS.ProcessEnv): Map<string, string> {
  const project = join(env.npm_config_local_prefix ?? '.', '.npmrc');
  const settings = [project, env.npm_config_userconfig, env.npm_config_globalconfig]
    .flatMap((file) => (file && existsSync(file) ? readText(file).split('\n') : []))
    .map((line) => line.split('=')[0]?.trim());
  const swallowed = new Map<string, string>();
  for (const [variable, value] of Object.entries(env)) {
    const flag = /^npm_config_(.+)$/.exec(variable)?.[1]?.replaceAll('_', '-');
    if (flag && value && !settings.includes(flag)) swallowed.set(flag, value);
  }
  return swallowed;
}

function isMistyped(flag: string, command: Command): boolean {
  const distances = command.options.map((option) => distance(flag, option.name()));
  return Math.min(...distances) === 1;
}

function onlyReading(
  command: Command,
  flags: Option[],
  words: string[],
  fits: Fits,
): Reading | undefined {
  const places = command.registeredArguments;
  const fewest = places.filter((place) => place.required).length;
  const most = places.at(-1)?.variadic ? Infinity : places.length;
  const possible = readingsOf(flags.length, words).filter(
    ({ rest }) => rest.length >= fewest && rest.length <= most,
  );
  const sensible = ({ values, rest }: Reading): boolean =>
    flags.every((flag, index) => fits(placeholderOf(flag), values[index] ?? '')) &&
    rest.every((word, index) => fits((places[index] ?? places.at(-1))?.name() ?? '', word));
  const readings = possible.length > 1 ? possible.filter(sensible) : possible;
  return new Set(readings.map((it) => JSON.stringify(it))).size === 1 ? readings[0] : undefined;
}

function readingsOf(flags: number, words: string[]): Reading[] {
  if (flags === 0) return [{ values: [], rest: words }];
  return words.flatMap((word, index) =>
    readingsOf(flags - 1, words.toSpliced(index, 1)).map(({ values, rest }) => ({
      values: [word, ...values],
      rest,
    })),
  );
}

const placeholderOf = (option: Option): string => /<(.+)>/.exec(option.flags)?.[1] ?? '';

function unsure(command: Command, flags: Option[], env: NodeJS.ProcessEnv): SetupError {
  const script = env.npm_lifecycle_event;
  const start = script === 'start' ? 'npm start --' : `npm run ${script} --`;
  const typed = script === 'kata' ? `${start} ${command.name()}` : start;
  return new SetupError(
    `npm kept ${flags.map((flag) => flag.long).join(' and ')} for itself, and it is not clear what value you gave.`,
    `Put "--" first: ${typed} ${flags.map((flag) => flag.flags).join(' ')}. If you did, PowerShell dropped it: type npm.cmd for npm.`,
  );
}
