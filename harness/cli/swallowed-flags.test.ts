import { exec } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { scratchFolder } from '../testing/scratch.ts';
import { toyCourse } from '../testing/toy-kata.ts';
import { fitsPlaceholder } from './placeholders.ts';
import { restoreFlags } from './swallowed-flags.ts';

const program = new Command();
program
  .command('start [kata]')
  .option('--poll')
  .option('--agenda <name or file>')
  .option('--join <link>')
  .option('--name <name>');
program.command('check [katas...]').option('--case <id>').option('--json').option('-y, --yes');
program.command('steady [katas...]').option('--rounds <number>').option('--seed <number>');
program.command('later').option('--brand-new <thing>');

const link = 'http://10.0.0.1:80/join/abc';

/** `kept` is what npm kept: the flags that it set to "true", and those that it gave a value. */
function restored(words: string, kept: string, more = {}): string {
  const env = { npm_lifecycle_event: 'kata', ...more };
  for (const [flag, value = 'true'] of kept.split(' ').map((it) => it.split('='))) {
    env[`npm_config_${flag}`] = value;
  }
  return restoreFlags(program, words.split(' '), env, fitsPlaceholder).join(' ');
}

test.for([
  ['start', 'poll', 'start --poll'],
  [`start ${link}`, 'join name=Kim', `start --name=Kim --join=${link}`],
  [`start Kim ${link}`, 'join name', `start --join=${link} --name=Kim`],
  [
    `start lost-update 90-minutes ${link} Kim`,
    'name join agenda',
    `start --agenda=90-minutes --join=${link} --name=Kim lost-update`,
  ],
  ['start nonsense', 'join', 'start --join=nonsense'],
  [`start ${link} --name Kim`, 'join', `start --join=${link} --name Kim`],
  ['check 3:0.fail2 lost-update', 'case', 'check --case=3:0.fail2 lost-update'],
  ['check', 'json yes= poll', 'check --json'],
  ['steady 3 3', 'rounds seed', 'steady --rounds=3 --seed=3'],
  ['later x', 'brand_new', 'later --brand-new=x'],
  ['start', 'pol', 'start --pol'],
])('"%s", of which npm kept "%s", is "%s"', ([words, kept, typed]) => {
  expect(restored(words, kept)).toBe(typed);
});

test.for([
  ['steady 1 3', 'rounds seed', 'npm run kata -- steady --rounds <number> --seed <number>'],
  ['start lost-update captive', 'name', 'npm run kata -- start --name <name>'],
  ['check', 'case', 'npm run kata -- check --case <id>'],
])('"%s", of which npm kept "%s", is not guessed at', ([words, kept, remedy]) => {
  expect(() => restored(words, kept)).toThrow(remedy);
});

test('a setting of npm, or of an npx above, is not a flag', () => {
  const npm_config_userconfig = join(scratchFolder(), 'npmrc');
  writeFileSync(npm_config_userconfig, 'yes = true\r\n');
  expect(restored('check', 'yes json', { npm_config_userconfig })).toBe('check --json');
  expect(restored('check', 'yes', { npm_command: 'exec' })).toBe('check');
});

test('the "--" that pnpm passes on is dropped', () => {
  expect(restored('start -- --poll', 'user_agent=pnpm/10')).toBe('start --poll');
});

test('the real npm leaves those traces', async () => {
  const { root, env } = toyCourse('alpha');
  const npm = (words: string) => promisify(exec)(`npm run -s kata ${words}`, { cwd: root, env });

  expect(JSON.parse((await npm('list --json')).stdout)).toMatchObject([{ slug: 'alpha' }]);
  await expect(npm('serve --port 99999 alpha')).rejects.toThrow('alpha has no main.ts');
});
