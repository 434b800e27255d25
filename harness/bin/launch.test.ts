import { exec } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { writeFiles } from '../course/files.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { courseNode } from './course-node.js';

test('an update goes on, though its install deletes the Node that is running it', async () => {
  const root = scratchFolder();
  cpSync(import.meta.dirname, join(root, 'harness/bin'), { recursive: true });
  writeFiles(root, {
    'package.json': '{ "type": "module" }',
    'package-lock.json': '{ "lockfileVersion": 3, "packages": { "": {} } }',
    'harness/cli/main.ts': `import { execFileSync } from 'node:child_process';
      execFileSync(process.execPath, ['--version']);
      console.log('started');`,
    'node_modules/node/package.json': '{}',
  });
  cpSync(process.execPath, courseNode(root));
  const PATH = [dirname(process.execPath), process.env.PATH].join(delimiter);
  const { SystemRoot, ComSpec } = process.env;
  const env = { PATH, SystemRoot, ComSpec, HOME: root, npm_config_offline: 'true' };

  const command = `"${courseNode(root)}" harness/bin/launch.js`;
  expect((await promisify(exec)(command, { cwd: root, env })).stdout).toBe('started\n');
  expect(existsSync(join(root, 'node_modules/node/package.json'))).toBe(false);
  expect(existsSync(courseNode(root))).toBe(true);
});
