import { expect, test, vi } from 'vitest';
import { whenFree } from './when-free.js';

function refusing(code: string, times: number) {
  return vi.fn<() => string>(() => {
    if (times-- > 0) throw Object.assign(new Error(code), { code });
    return 'renamed';
  });
}

test.for(['EPERM', 'EACCES', 'EBUSY'])('on Windows, a rename outlasts a passing %s', (code) => {
  expect(whenFree(refusing(code, 2), 'win32')).toBe('renamed');
});

test('a refusal that lasts is reported', () => {
  expect(() => whenFree(refusing('EPERM', Infinity), 'win32')).toThrow('EPERM');
});

test('any other error, or system, gets one try', () => {
  expect(() => whenFree(refusing('ENOSPC', 1), 'win32')).toThrow('ENOSPC');
  expect(() => whenFree(refusing('EPERM', 1), 'linux')).toThrow('EPERM');
});
