import { join } from 'node:path';
import { expect, test } from 'vitest';
import { listFiles, readText } from '../course/files.ts';
import { courseRoot } from '../course/paths.ts';

/** What PowerShell, cmd and a POSIX shell do not read alike. */
const unportable = {
  'sets a variable': /^(export |set |\$env:)?[A-Z_]+ ?=/,
  'has a comment': /(^|\s)#/,
  'has single quotes': /'/,
  'has an escaped quote': /\\"/,
  'goes on to another line': /[\\^`]$/,
  'joins commands': /&|;|\|\|/,
  'expands something': /\$|%\w+%|\s~|`/,
  'names a POSIX device': /\/dev\/null/,
  'runs a POSIX program': /^(bash|sh|source|sudo|env|rm|cp|mv|cat|ls|grep|touch|chmod|which|curl) /,
};

/** A line of a shell's block, or a span of code that is a whole command. */
function commandsIn(page: string): string[] {
  const blocks = page.matchAll(/^ *```(?:sh|bash|shell|console)\n(.*?)^ *```/gms);
  // A table whose rows are named for shells gives the command for each.
  const prose = page.replace(/^\| (PowerShell|cmd|bash, zsh) .*$/gm, '');
  const spans = prose.matchAll(
    /`((?:export |[A-Z_]+=\S+ |np[mx] |node |git |curl |psql )[^`\n]+)`/g,
  );
  return [...blocks, ...spans]
    .flatMap(([, text = '']) => text.split('\n'))
    .map((line) => line.trim())
    .filter(Boolean);
}

function faultsIn(page: string): string[] {
  return commandsIn(page).flatMap((command) =>
    Object.entries(unportable)
      .filter(([, pattern]) => pattern.test(command))
      .map(([fault]) => `${command}: ${fault}`),
  );
}

test.for([
  'Run `KATA_POLL=1 npm start`.',
  '```sh\nexport KATA_POLL=1\n```',
  '  ```sh\n  npm start # the guide\n  ```',
  "`npx vitest -t 'one click'`",
  '```sh\nnpm ci && npm start\n```',
  '```sh\nnpm start -- \\\n  --poll\n```',
  '```sh\nrm -r .kata\n```',
])('%j is found to be for one kind of shell', (page) => {
  expect(faultsIn(page)).not.toEqual([]);
});

test('every command in the manual and the solutions suits PowerShell, cmd and a POSIX shell', () => {
  const pages = ['docs', 'solutions']
    .flatMap((folder) => listFiles(join(courseRoot, folder)).map((path) => `${folder}/${path}`))
    .filter((path) => !path.startsWith('docs/generated/'));
  // The katas are read from their originals, as a learner may have edited the folders.
  const faults = ['README.md', ...pages].flatMap((path) => {
    const text = () => readText(join(courseRoot, path));
    const files = path.endsWith('/starter.json') ? JSON.parse(text()).files : {};
    if (path.endsWith('.md')) files[path] = text();
    return Object.entries<string>(files)
      .filter(([name]) => name.endsWith('.md'))
      .flatMap(([, page]) => faultsIn(page).map((fault) => `${path}: ${fault}`));
  });
  expect(faults).toEqual([]);
});
