// Plain JavaScript, as `init` uses it too.
const busyCodes = ['EPERM', 'EACCES', 'EBUSY'];
const pausesMs = [10, 20, 50, 100, 200, 400, 800];

/**
 * Does something that renames a file. Windows refuses that while the file is open elsewhere, as a
 * virus scanner or an indexer has it for a moment after each write.
 * @template T
 * @param {() => T} action
 * @param {string} platform
 * @returns {T}
 */
export function whenFree(action, platform = process.platform) {
  for (const pause of platform === 'win32' ? pausesMs : []) {
    try {
      return action();
    } catch (error) {
      const isBusy =
        error instanceof Error && 'code' in error && busyCodes.includes(String(error.code));
      if (!isBusy) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
  return action();
}
