import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readText, writeFiles, writeText } from '../course/files.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { addToyKata, doubling, toyCourse } from '../testing/toy-kata.ts';

function release(...slugs) {
  const source = toyCourse(...slugs);
  writeFiles(source.root, {
    'README.md': 'one',
    LICENSE: 'MIT',
    'docs/old.md': 'old',
    'docs/kept.md': 'old',
  });
  const init = (...args) => source.start('harness/bin/context-katas.js', 'init', ...args).finished;
  return { source, init };
}

const toy = (root, slug) => join(root, 'katas/00-toys', slug, 'double.ts');

/** Changes every starter and the README, adds a kata, and drops two pages. */
function publishAgain(source) {
  for (const slug of ['alpha', 'beta', 'gamma'])
    addToyKata(source.root, slug, { starter: doubling('n ** 2') });
  writeText(source.path('README.md'), 'two');
  rmSync(source.path('docs'), { recursive: true });
}

test('a new course has the originals, even if the source has been worked in', async () => {
  const { source, init } = release('alpha');
  source.solve('alpha');
  writeText(source.path('katas/00-toys/alpha/mine.test.ts'), 'my test');
  const target = join(scratchFolder(), 'my course');

  expect(await init(target)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('npm start'),
  });

  expect(readText(toy(target, 'alpha'))).toBe(doubling('n * n'));
  expect(readdirSync(join(target, 'katas/00-toys/alpha'))).not.toContain('mine.test.ts');
  expect(readdirSync(target)).toEqual(
    expect.arrayContaining(['.gitignore', '.npmrc', 'package-lock.json', 'vitest.config.ts']),
  );
});

test('an update adds and refreshes, and never touches the learner’s work', async () => {
  const { source, init } = release('alpha', 'beta');
  const target = scratchFolder();
  await init(target);
  const mine = {
    'katas/00-toys/alpha/double.ts': 'my fix',
    'katas/00-toys/beta/mine.test.ts': 'my test',
    'docs/kept.md': 'my notes',
    '.kata/progress.json': 'my progress',
    'notes.md': 'mine',
  };
  writeFiles(target, mine);
  writeText(toy(target, 'beta'), `\uFEFF${doubling('n * n').replace('\n', '\r\n')}`);
  publishAgain(source);

  const { stdout } = await init(target);

  expect(stdout).toMatch(
    /New katas:\n {2}gamma\nLeft alone.*\n {2}katas\/00-toys\/alpha\/double.ts\n$/,
  );
  for (const [path, text] of Object.entries(mine)) expect(readText(join(target, path))).toBe(text);
  for (const slug of ['beta', 'gamma'])
    expect(readText(toy(target, slug))).toBe(doubling('n ** 2'));
  expect([readText(join(target, 'README.md')), existsSync(join(target, 'docs/old.md'))]).toEqual([
    'two',
    false,
  ]);
  expect((await init(target)).stdout).toContain('added: 0, updated: 0, removed: 0');
});

test.runIf(spawnSync('git', ['--version']).status === 0)(
  'a clone is updated too, and committed work counts as edited',
  async () => {
    const { source, init } = release('alpha', 'beta');
    const [origin, clone] = [scratchFolder(), scratchFolder()];
    const git = (cwd, ...args) =>
      execFileSync(
        'git',
        ['-c', 'user.name=Test', '-c', 'user.email=test@example.invalid', ...args],
        { cwd, env: { PATH: process.env.PATH }, stdio: 'ignore' },
      );
    await init(origin);
    rmSync(join(origin, '.context-katas.json'));
    for (const command of ['init', 'add .', 'commit -m release', `clone . ${clone}`])
      git(origin, ...command.split(' '));
    writeFiles(clone, { 'katas/00-toys/alpha/double.ts': 'my fix', LICENSE: 'edited' });
    git(clone, 'commit', '-am', 'work');
    publishAgain(source);

    expect((await init(clone)).stdout).toMatch(/Left alone(?=.*LICENSE)(?=.*alpha\/double.ts)/s);
    expect(
      [toy(clone, 'alpha'), toy(clone, 'beta'), join(clone, 'README.md')].map(readText),
    ).toEqual(['my fix', doubling('n ** 2'), 'two']);
  },
);

test('it refuses what is not its to change', async () => {
  const { source, init } = release('alpha');
  const [unrelated, newer] = [scratchFolder(), scratchFolder()];
  writeFileSync(join(unrelated, 'package.json'), '{"name":"work"}');
  writeFileSync(join(newer, 'package.json'), '{"name":"context-katas","version":"999.0.0"}');

  for (const [args, message] of [
    [[unrelated], /is not a course/],
    [[join(unrelated, 'package.json')], /is a file/],
    [[newer], /newer release/],
    [[source.root], /cannot update itself/],
    [[], /Usage/],
  ]) {
    expect(await init(...args)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  }
  expect([readdirSync(unrelated), readdirSync(newer)]).toEqual([
    ['package.json'],
    ['package.json'],
  ]);
});
