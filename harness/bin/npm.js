import { spawnSync } from 'node:child_process';

const quietly = ['--no-audit', '--no-fund', '--loglevel=error'];
const everything = ['--include=dev', '--include=optional'];

/**
 * Runs one of npm's installing commands. Its output goes to stderr, so that `--json` stays clean.
 * @param {string} root
 * @param {string[]} command
 * @param {string} node the Node that is to run npm
 * @returns {boolean} whether it worked
 */
export function runNpm(root, command, node = process.execPath) {
  const args = [...command, ...quietly, ...everything];
  const npm = process.env.npm_execpath;
  /** @type {import('node:child_process').SpawnSyncOptions} */
  const options = { cwd: root, stdio: ['ignore', 2, 2] };
  const { status } = npm?.endsWith('npm-cli.js')
    ? spawnSync(node, [npm, ...args], options)
    : spawnSync(`npm ${args.map((arg) => `"${arg}"`).join(' ')}`, { ...options, shell: true });
  return status === 0;
}
