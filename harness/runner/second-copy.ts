import type { Plugin } from 'vitest/config';

const query = '?again';

/**
 * A test imports `./app.ts?again` to have a second instance of an app. This gives that instance its
 * own copy of the kata's other modules too. Entities stay shared, as the test's ORMs know only one set.
 */
export const secondCopy: Plugin = {
  name: 'second-copy',
  enforce: 'pre',
  async resolveId(source, importer) {
    const isKatas = source.startsWith('./') && source !== './entities.ts';
    if (!importer?.endsWith(query) || !isKatas) return null;
    const resolved = await this.resolve(source, importer);
    return resolved && resolved.id + query;
  },
};
