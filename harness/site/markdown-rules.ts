import { readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { MarkdownEnv, MarkdownRenderer } from 'vitepress';

/** The page of the site for a link to a kata, to a track, or from either to the manual. */
function pageFor(href: string, slugs: ReadonlySet<string>): string | undefined {
  const [, manual] = /^(?:\.\.\/)+docs\/(.+\.md.*)$/.exec(href) ?? [];
  if (manual) return `/${manual}`;
  const [, folder = ''] = /^\.\.\/(?:.*\/)?([^/]+)\/README\.md$/.exec(href) ?? [];
  if (slugs.has(folder)) return `/katas/${folder}`;
  return /^\d\d-/.test(folder) ? `/tracks/${folder}` : undefined;
}

/** Adapts Markdown that is written to be read on a git host. `runs` is the folder of figures. */
export function adaptToSite(md: MarkdownRenderer, slugs: ReadonlySet<string>, runs: string): void {
  // A link to a kata with the title "run" is followed, after its paragraph, by that kata's broken run.
  md.core.ruler.push('recorded-runs', ({ tokens, Token }) => {
    for (const [at, block] of [...tokens.entries()].reverse()) {
      const link = block.children?.find((token) => token.attrGet('title') === 'run');
      if (!link) continue;
      link.attrs = link.attrs?.filter(([name]) => name !== 'title') ?? null;
      const slug = basename(dirname(link.attrGet('href') ?? ''));
      const figure = new Token('html_block', '', 0);
      figure.content = `<div v-pre>${readFileSync(join(runs, `${slug}.html`), 'utf8')}</div>\n`;
      tokens.splice(at + 2, 0, figure);
    }
  });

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
