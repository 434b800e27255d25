import type { Plugin } from 'vitest/config';

/** Has vitest load these texts in place of what is on the disk, by module id. */
export function standingIn(texts: ReadonlyMap<string, string>): Plugin {
  return {
    name: 'stand-ins',
    enforce: 'pre',
    load: (id) => texts.get(id),
    // Vitest's cache goes by what is on the disk.
    configureVitest: ({ defineCacheKeyGenerator }) =>
      defineCacheKeyGenerator(({ id }) => texts.get(id)),
  };
}
