import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../testing/scratch.ts';
import { failureOf, runProgram } from './run-program.ts';
import { isAlive } from './run.ts';

test.skipIf(process.platform === 'win32').for([0, 1])(
  'pg_ctl that ends with %i is not waited for, though the server has its pipes',
  async (status, { onTestFinished }) => {
    const path = join(scratchFolder(), 'pg_ctl');
    const script = `#!/bin/sh\ntail -f /dev/null &\necho $! >&2\necho $!\nexit ${status}`;
    writeFileSync(path, script, { mode: 0o755 });

    const server = Number(await runProgram(path, [], {}).catch((error) => error.message));
    expect(server).toBeGreaterThan(0);
    onTestFinished(() => void process.kill(server));
    expect(isAlive(server)).toBe(true);
  },
);

test('a missing DLL names the Visual C++ runtime', () => {
  expect(failureOf('initdb', 3_221_225_781, '')).toMatchObject({
    problem: expect.stringContaining('Visual C++ runtime'),
    remedy: expect.stringContaining('vc_redist.x64.exe'),
  });
  expect(failureOf('initdb', 'SIGKILL', '').message).toBe('initdb ended with SIGKILL.');
});
