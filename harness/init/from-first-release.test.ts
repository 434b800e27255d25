import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readFiles, readText, writeFiles, writeText } from '../course/files.ts';
import { courseRoot } from '../course/paths.ts';
import { CourseCopy } from '../testing/course-copy.ts';
import { guideOn } from '../testing/guide.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { addToyKata } from '../testing/toy-kata.ts';
import { init } from './init.js';

const firstRelease = '96a942a';
const hasHistory =
  spawnSync('git', ['cat-file', '-e', firstRelease], { cwd: courseRoot }).status === 0;

const git = (cwd, ...args) =>
  execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
    cwd,
    stdio: 'pipe',
  });
const linkPackages = (root) =>
  symlinkSync(join(courseRoot, 'node_modules'), join(root, 'node_modules'), 'junction');

function firstReleaseRepository() {
  const repository = scratchFolder();
  git(repository, 'clone', '--shared', '--no-checkout', courseRoot, '.');
  git(repository, 'checkout', '-B', 'course', firstRelease);
  return repository;
}

/** Today's course, with a kata that comes before all others, and one that has moved in its track. */
function nextRelease() {
  const root = scratchFolder();
  init(courseRoot, root);
  rmSync(join(root, '.context-katas.json'));
  addToyKata(root, 'newcomer');
  const moved = '03-concurrency/oversold-stock';
  for (const file of [`katas/${moved}/README.md`, `solutions/${moved}/starter.json`])
    writeText(join(root, file), readText(join(root, file)).replace(/order: \d+/, 'order: 99'));
  return root;
}

const ways = {
  init(root) {
    const source = firstReleaseRepository();
    execFileSync(process.execPath, [join(source, 'harness/bin/context-katas.js'), 'init', root]);
    return () => init(nextRelease(), root);
  },
  'git pull'(root) {
    const upstream = firstReleaseRepository();
    git(root, 'clone', '--shared', upstream, '.');
    return () => {
      git(upstream, '--work-tree', nextRelease(), 'add', '--all');
      git(upstream, 'commit', '--message', 'The next release');
      git(root, 'pull');
    };
  },
};

test.skipIf(!hasHistory).for(Object.keys(ways))(
  'an update by %s keeps all that the first release stored',
  async (way) => {
    const course = new CourseCopy();
    rmSync(course.root, { recursive: true });
    mkdirSync(course.root);
    const update = ways[way](course.root);
    linkPackages(course.root);
    // The launcher would install each release's own packages.
    const run = (...args) => course.start('harness/cli/main.ts', ...args).finished;

    course.solve('split-unit-of-work');
    course.solve('oversold-stock');
    course.edit(course.fileOf('lost-update'), (text) => `${text}// a first try\n`);
    await run('reset', 'lost-update', '--yes');
    course.edit(course.fileOf('lost-update'), (text) => `${text}// a second try\n`);
    await run('hint', 'lost-update');
    writeFiles(course.root, { 'team.yaml': '- oversold-stock\n- lost-update\n' });
    expect((await run('check', 'split-unit-of-work', 'oversold-stock')).status).toBe(0);
    const stored = () => ({
      backups: readFiles(course.path('.kata/backups')),
      progress: readText(course.path('.kata/progress.json')),
      code: ['split-unit-of-work', 'oversold-stock', 'lost-update'].map((it) =>
        readText(course.fileOf(it)),
      ),
    });
    const before = stored();

    update();

    expect(stored()).toEqual(before);
    expect((await run('list')).stdout).toMatch(
      /· newcomer.*~ split-unit-of-work.*deadlock-order.*~ oversold-stock.*\n2 of \d+ passed\n2 passes were earned on older tests.*check --older/s,
    );
    expect((await run('hint', 'lost-update')).stdout).toMatch(/Hint 2/);
    const guide = await guideOn(course, '--agenda', 'team.yaml');
    expect(guide.output()).toMatch(
      /(?=.*Lost update.*1 of 2 passed)(?=.*1 pass was earned on older)/s,
    );
    guide.child.stdin.write('q\n');
    await guide.finished;

    // That release's own solution of oversold-stock had a hole, which today's tests find.
    expect(JSON.parse((await run('check', '--older', '--json')).stdout).katas).toEqual([
      { slug: 'split-unit-of-work', status: 'passed' },
      { slug: 'oversold-stock', status: 'failed' },
    ]);
    expect((await run('list')).stdout).toMatch(/✓ split-unit-of-work.*\n1 of \d+ passed\n$/s);
    expect((await run('check', '--older')).stdout).toBe('No pass was earned on older tests.\n');
  },
);
