import { hash } from 'node:crypto';

/** As `Math.random`, with the same numbers for the same seed. */
export function seeded(seed: number): () => number {
  let count = 0;
  return () => hash('sha256', `${seed} ${count++}`, 'buffer').readUInt32BE() / 2 ** 32;
}
