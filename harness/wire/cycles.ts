const longestCycle = 8;
export const fewestRepeats = 4;

/** The shortest run of shapes from `at` that repeats often enough to fold, or else that one shape. */
export function cycleAt(shapes: string[], at: number): { length: number; repeats: number } {
  for (let length = 1; length <= longestCycle; length++) {
    let end = at + length;
    while (end < shapes.length && shapes[end] === shapes[end - length]) end++;
    const repeats = Math.floor((end - at) / length);
    if (repeats >= fewestRepeats) return { length, repeats };
  }
  return { length: 1, repeats: 1 };
}
