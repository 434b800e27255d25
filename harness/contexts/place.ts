import { dirname } from 'node:path';
import type { Place } from './scene.ts';

const slashed = (path: string): string => path.replaceAll('\\', '/');
const harness = `${slashed(dirname(import.meta.dirname))}/`;
/** A lazy load or a container's factory is many frames from the code that asked for it. */
const deepest = 50;

const isWatcher = (frame: string): boolean =>
  frame.includes(`${harness}contexts/`) && !frame.includes('.test.ts');

/** The frame that called a watched method, passing over any that `through` matches. */
export function callingFrame(through: RegExp = /^$/): string {
  const frames = slashed(new Error().stack ?? '')
    .split('\n')
    .slice(1);
  return frames.find((frame) => !isWatcher(frame) && !through.test(frame)) ?? '';
}

/** The nearest caller that is the learner's code or the test. Vitest maps a stack to its source. */
export function callerPlace(): Place | undefined {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = deepest;
  const { stack = '' } = new Error();
  Error.stackTraceLimit = stackTraceLimit;

  for (const frame of slashed(stack).split('\n')) {
    const [, file, line] = /\/([^/?]+\.[cm]?[jt]s)(?:\?\w+)?:(\d+):\d+\)?$/.exec(frame) ?? [];
    const isOthers =
      frame.includes('/node_modules/') || (frame.includes(harness) && !file?.endsWith('.test.ts'));
    if (file && !isOthers) return { file, line: Number(line) };
  }
  return undefined;
}
