import type { Plugin } from 'vitest/config';

/** Has vitest load these texts in place of what is on the disk, by module id. */
export function standingIn(texts: ReadonlyMap<string, string>): Plugin {
  // A second copy of a module has a query after its path.
  const textOf = (id: string): string | undefined => texts.get(id.replace(/\?\w+$/, ''));
  return {
    name: 'stand-ins',
    enforce: 'pre',
    load: textOf,
    // Vitest's cache goes by what is on the disk.
    configureVitest: ({ defineCacheKeyGenerator }) =>
      defineCacheKeyGenerator(({ id }) => textOf(id)),
  };
}
