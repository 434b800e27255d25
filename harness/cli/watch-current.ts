import type { Plugin } from 'vitest/config';
import type { Vitest } from 'vitest/node';

/**
 * In watch mode, vitest with no filter would print the failures of every kata. This gives it the
 * current one as its filter. Editors do not call `start`, so they still see them all.
 */
export const watchCurrent: Plugin = {
  name: 'watch-current',
  configureVitest({ vitest }) {
    const advice: { text?: string } = {};
    vitest.config.reporters.push({
      onWatcherStart() {
        if (advice.text) vitest.logger.log(advice.text);
        advice.text = undefined;
      },
    });
    const start = vitest.start.bind(vitest);
    vitest.start = async (filters = []) => {
      const { watch, testNamePattern, changed, related, dir } = vitest.config;
      const isNarrowed =
        filters.length > 0 || [testNamePattern, changed, related, dir].some(Boolean);
      return start(watch && !isNarrowed ? await currentKata(vitest, advice) : filters);
    };
  },
};

async function currentKata(vitest: Vitest, advice: { text?: string }): Promise<string[]> {
  const { Course } = await import('../course/course.ts');
  const { katas, progress } = new Course(vitest.config.root);
  const kata = progress.firstUnsolved(katas) ?? katas[0];
  const next = katas[katas.indexOf(kata) + 1] ?? katas[0];

  advice.text =
    `\nThis is only ${kata.slug}, your current kata. For another, press p and type its name,\n` +
    `or run, for example: npx vitest ${next.slug}\n` +
    'Plain vitest records no progress. "npm start" does, and moves on after a pass.';
  return [`${kata.dir}/`];
}
