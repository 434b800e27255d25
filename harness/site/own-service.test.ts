import { execFile } from 'node:child_process';
import { cpSync, readdirSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { readText } from '../course/files.ts';
import { courseRoot } from '../course/paths.ts';
import { urlOf } from '../postgres/address.ts';
import { readChoice } from '../postgres/choice.ts';
import { scratchFolder } from '../testing/scratch.ts';

const examples = join(courseRoot, 'docs/examples/own-service');
const testFiles = readdirSync(examples).filter((name) => name.endsWith('.test.ts'));

/** What each test says of the broken service, in its file's order. */
const complaints = {
  'failed-statement.test.ts': [/^AssertionError: step \d failed, and the books should match/],
  'lost-connection.test.ts': [
    /^AssertionError: after a cut at step \d, the order should count once/,
    /^AssertionError: after a cut at step \d, the order should count once/,
  ],
  'property.test.ts': [/^Counterexample: \[3,\[1,1\]\]$/m],
  'race.test.ts': [/^AssertionError: the last item should be sold once/],
};

function serverVariables() {
  const choice = readChoice(process.env);
  if (choice.kind === 'container') {
    // As in the harness, Ryuk would be a second image to pull.
    const ryuk = { TESTCONTAINERS_RYUK_DISABLED: 'true' };
    return { TEST_DATABASE_URL: '', TEST_POSTGRES_IMAGE: choice.image, ...ryuk };
  }
  const url = new URL(urlOf(inject('postgres').address));
  // Otherwise pg takes sslmode=require to mean verify-full.
  url.searchParams.set('uselibpqcompat', 'true');
  return { TEST_DATABASE_URL: url.href };
}

/** Runs a copy of the examples, where they can reach nothing of the course but its packages. */
async function runCopy(...options) {
  const folder = scratchFolder();
  cpSync(examples, folder, { recursive: true });
  symlinkSync(join(courseRoot, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--no-cache', ...options];
  const reporters = ['--reporter=default', '--reporter=json', '--outputFile.json=report.json'];
  const env = { ...process.env, ...serverVariables() };

  const { status, output } = await new Promise((resolve) => {
    execFile(process.execPath, [...vitest, ...reporters], { cwd: folder, env }, (error, out, err) =>
      resolve({ status: error ? error.code : 0, output: out + err }),
    );
  });

  expect(output).not.toMatch(/Unhandled|Failed Suites|Startup Error|error during close/);
  const { testResults } = JSON.parse(readText(join(folder, 'report.json')));
  const files = testResults.map(({ name, assertionResults }) => [
    basename(name),
    assertionResults.map((it) => (it.status === 'failed' ? it.failureMessages[0] : it.status)),
  ]);
  return { status, output, files: Object.fromEntries(files) };
}

const forEachTest = (expected) =>
  Object.fromEntries(testFiles.map((name) => [name, complaints[name].map(expected)]));

test.concurrent('every example fails on the broken service, by its own assertion', async () => {
  expect(await runCopy('--mode', 'broken')).toEqual({
    status: 1,
    // A property's assertion is the cause of its error, which the JSON leaves out.
    output: expect.stringMatching(
      /Caused by: .*AssertionError.*: the books should match the answers/,
    ),
    files: forEachTest((complaint) => expect.stringMatching(complaint)),
  });
});

test.concurrent('every example passes on the mended service', async () => {
  expect(await runCopy()).toEqual({
    status: 0,
    output: expect.any(String),
    files: forEachTest(() => 'passed'),
  });
});

test('the examples ask for the versions that they are tested with', () => {
  const packagesOf = (folder) => {
    const { dependencies, devDependencies } = JSON.parse(readText(join(folder, 'package.json')));
    return { ...dependencies, ...devDependencies };
  };
  expect(packagesOf(courseRoot)).toMatchObject(packagesOf(examples));
});

// VitePress builds the page regardless, with a notice or with the whole file.
test('the page embeds every test file, and no file or region that is missing', () => {
  const page = readText(join(courseRoot, 'docs/own-service.md'));
  const embeds = [...page.matchAll(/^<<< \.\/examples\/own-service\/([^#\n]+)(?:#(.+))?$/gm)];

  expect(embeds.map(([, path]) => path)).toEqual(expect.arrayContaining(testFiles));
  for (const [, path, region] of embeds) {
    const text = readText(join(examples, path));
    if (region)
      expect(text).toMatch(new RegExp(`#region ${region}\n.*#endregion ${region}\n`, 's'));
  }
});
