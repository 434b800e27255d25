/** Makes text safe inside HTML, and inside Markdown, where it then means only itself. */
export function escaped(text: string): string {
  return text.replace(/[&<>"*_[\]{}|\\`]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A field of front matter: plain text, in which only `code` is markup. */
export function inline(text: string): string {
  return text
    .split(/(`[^`]+`)/)
    .map((part, at) => (at % 2 === 1 ? part : escaped(part)))
    .join('');
}

export function fenced(language: string, code: string): string {
  return `\`\`\`\`${language}\n${code.trimEnd()}\n\`\`\`\``;
}

export function blocks(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join('\n\n');
}

/** Content that shows only after a click. */
export function disclosure(summary: string, content: string, className = '', id = ''): string {
  const opening = `<details class="details custom-block ${className}"${id && ` id="${id}"`}><summary>${escaped(summary)}</summary>`;
  return blocks(opening, content, '</details>');
}

/** Moves every heading down, leaving code blocks as they are. */
export function demoted(markdown: string, levels: number): string {
  return markdown.replace(/^```[^]*?^```|^#+ /gm, (text) =>
    text.startsWith('#') ? '#'.repeat(levels) + text : text,
  );
}

/** A whole page. Vue is told to leave it alone, as kata text may hold its `{{ }}`. */
export function page(title: string, fields: Record<string, unknown>, body: string): string {
  const head = JSON.stringify({ title, ...fields });
  return `${blocks(`---\n${head}\n---`, `# ${escaped(title)}`, '<div v-pre>', body, '</div>')}\n`;
}
