export interface Span {
  column: number;
  /** The indexes of its first and last rows. */
  first: number;
  last: number;
}

/**
 * Gives a column to each lane that the rows name. While they all fit, each has its own. Beyond that, one that has
 * nothing more to do gives its column to the next.
 */
export function columnsOf(rows: readonly (string | undefined)[], room: number): Map<string, Span> {
  const spans = new Map<string, Span>();
  for (const [at, lane] of rows.entries()) {
    if (lane) spans.set(lane, { column: 0, first: spans.get(lane)?.first ?? at, last: at });
  }
  const busyUntil: number[] = [];
  for (const span of spans.values()) {
    const free = spans.size > room ? busyUntil.findIndex((last) => last < span.first) : -1;
    span.column = free < 0 ? busyUntil.length : free;
    busyUntil[span.column] = span.last;
  }
  return spans;
}
