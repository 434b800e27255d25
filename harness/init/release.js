import { existsSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** npm leaves these out of a package, so the package carries copies under other names. */
const seeds = {
  '.gitignore': 'gitignore',
  '.npmrc': 'npmrc',
  'package-lock.json': 'lockfile.json',
};

/**
 * @param {string} root
 * @param {string} path
 * @returns {string[]}
 */
function filesUnder(root, path) {
  if (!existsSync(join(root, path))) return [];
  if (!statSync(join(root, path)).isDirectory()) return [path];
  return readdirSync(join(root, path))
    .filter(
      (name) =>
        !['node_modules', 'dist', 'cache', 'generated', '.temp', '.DS_Store'].includes(name),
    )
    .flatMap((name) => filesUnder(root, `${path}/${name}`));
}

/**
 * @param {string} file
 * @returns {unknown} undefined if it is missing or damaged
 */
export function readJson(file) {
  try {
    return JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, ''));
  } catch {
    return undefined;
  }
}

/**
 * @param {string} root
 * @returns {{ name?: string, version?: string, files?: string[] }}
 */
export function packageOf(root) {
  return readJson(join(root, 'package.json')) ?? {};
}

/**
 * The originals of the files in `katas/`, as the course's own records have them.
 * @param {string} root
 * @returns {[string, Buffer][]}
 */
export function startersOf(root) {
  return filesUnder(root, 'solutions').flatMap((path) => {
    const [, folder] = /^solutions\/(.+)\/starter\.json$/.exec(path) ?? [];
    if (!folder) return [];
    const { files = {} } = /** @type {{ files?: Record<string, string> }} */ (
      readJson(join(root, path)) ?? {}
    );
    return Object.entries(files).map(
      ([file, text]) =>
        /** @type {[string, Buffer]} */ ([`katas/${folder}/${file}`, Buffer.from(text)]),
    );
  });
}

/**
 * Every file of a new course. The source may be someone's course, so katas come from the originals.
 * @param {string} source
 * @returns {Map<string, Buffer>}
 */
export function releaseOf(source) {
  const paths = ['package.json', 'README.md', 'LICENSE', ...(packageOf(source).files ?? [])]
    .flatMap((path) => filesUnder(source, path))
    .filter(
      (path) =>
        !path.startsWith('katas/') || /^katas\/(\d[^/]*\/README\.md|tsconfig\.json)$/.test(path),
    );
  const files = new Map(startersOf(source));
  for (const path of paths) files.set(path, readFileSync(join(source, path)));
  for (const [path, seed] of Object.entries(seeds)) {
    files.set(path, readFileSync(join(source, 'harness/init/seed', seed)));
  }
  return files;
}
