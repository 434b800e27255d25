import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { MarkdownEnv, MarkdownRenderer } from 'vitepress';

/** The page of the site for a link to a kata, to a track, or from either to the manual. */
function pageFor(href: string, slugs: ReadonlySet<string>): string | undefined {
  const [, manual] = /^(?:\.\.\/)+docs\/(.+\.md.*)$/.exec(href) ?? [];
  if (manual) return `/${manual}`;
  const [, folder = ''] = /^\.\.\/(?:.*\/)?([^/]+)\/README\.md$/.exec(href) ?? [];
  if (slugs.has(folder)) return `/katas/${folder}`;
  return /^\d\d-/.test(folder) ? `/tracks/${folder}` : undefined;
}

/** Adapts Markdown that is written to be read on a git host. */
export function adaptToSite(md: MarkdownRenderer, slugs: ReadonlySet<string>): void {
  md.core.ruler.push('kata-links', ({ tokens }) => {
    for (const token of tokens.flatMap((block) => block.children ?? [])) {
      const href = token.type === 'link_open' ? token.attrGet('href') : null;
      const page = href && pageFor(href, slugs);
      if (page) token.attrSet('href', page);
    }
  });

  // A kata's slug, as code, becomes a link to it.
  md.core.ruler.push('slug-links', ({ tokens, Token }) => {
    for (const block of tokens) {
      let isInLink = false;
      block.children &&= block.children.flatMap((token) => {
        if (token.type.startsWith('link_')) isInLink = token.type === 'link_open';
        if (token.type !== 'code_inline' || isInLink || !slugs.has(token.content)) return [token];
        const open = new Token('link_open', 'a', 1);
        open.attrSet('href', `/katas/${token.content}`);
        return [open, token, new Token('link_close', 'a', -1)];
      });
    }
  });

  // A drawing is put in the page, where its text can be selected and takes the theme's colours.
  const { image } = md.renderer.rules;
  md.renderer.rules.image = (tokens, at, options, env: MarkdownEnv, renderer) => {
    const source = tokens[at]?.attrGet('src') ?? '';
    if (!source.endsWith('.svg')) return image?.(tokens, at, options, env, renderer) ?? '';
    const drawing = readFileSync(resolve(dirname(env.realPath ?? env.path), source), 'utf8');
    const label = md.utils.escapeHtml(tokens[at]?.content ?? '');
    return drawing.replace('<svg', `<svg class="drawing" role="img" aria-label="${label}"`);
  };
}
