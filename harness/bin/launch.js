// What the npm scripts run. It installs what is missing, and starts the command line on Node 24.
import { spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import module from 'node:module';
import { constants } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { canRunCourse, courseNode, hasNode, provideNode } from './course-node.js';
import { install, isInstalled } from './install.js';

// From `c:\`, Node would load a second vitest beside the one that Vite finds in `C:\`.
const root = fileURLToPath(new URL('../..', import.meta.url)).replace(/^[a-z]:/, (drive) =>
  drive.toUpperCase(),
);
const main = join(root, 'harness', 'cli', 'main.ts');

/**
 * @param {string} message
 * @returns {never}
 */
function fail(message) {
  console.error(message);
  process.exit(2);
}

const wasInstalled = isInstalled(root);
if (!wasInstalled && !install(root)) {
  fail('The install failed.\nMend what npm reports above (often the network), and run this again.');
}
if (!existsSync(process.execPath)) {
  // This was the course's Node, and npm ran no script to replace it. The machine's must choose.
  const script = join(root, 'harness', 'bin', 'after-install.js');
  if (spawnSync('node', [script], { stdio: ['ignore', 2, 2] }).status !== 0) {
    fail('The course has no Node to run on.\nInstall Node 24, and run this again.');
  }
} else if (!hasNode(root) && !provideNode(root)) process.exit(2);

// An install replaces the very Node that may be running this, so after one it is started anew.
if (canRunCourse(process.version) && (wasInstalled || !existsSync(courseNode(root)))) {
  // Through the environment, so that the keeper and the test workers use it too.
  module.enableCompileCache((process.env.NODE_COMPILE_CACHE ??= join(root, '.kata', 'cache')));
  await import(pathToFileURL(main).href);
} else {
  const child = spawn(courseNode(root), [main, ...process.argv.slice(2)], { stdio: 'inherit' });
  for (const signal of /** @type {const} */ (['SIGINT', 'SIGTERM', 'SIGHUP'])) {
    // On Windows the console has told the child already, and `kill` would give it no time to end.
    process.on(signal, () => process.platform !== 'win32' && child.kill(signal));
  }
  child.on('error', (error) => fail(`Node 24 did not start (${error.message}).\nRun "npm ci".`));
  child.on('exit', (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code));
}
