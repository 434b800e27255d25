/** Spells out control characters, so that data cannot move the cursor or reorder the line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (character) =>
      ({ '\n': '\\n', '\t': '\\t', '\r': '\\r' })[character] ??
      `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function printableLines(text: string): string {
  return text.split(/\r?\n/).map(printable).join('\n');
}
