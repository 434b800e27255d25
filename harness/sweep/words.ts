import type { FaultKind, Step } from './scenario.ts';

const names = 'Ada Ben Cy Di Eve Fay Gus Hal Ivy Jo Kit Lou Max'.split(' ');

export function nameOf(id: number): string {
  return names[id - 1] ?? `Caller ${id}`;
}

export function listed(items: readonly string[]): string {
  const shown = items.length > 4 ? [...items.slice(0, 3), `${items.length - 3} others`] : items;
  return new Intl.ListFormat('en-GB').format(shown);
}

export function sentence(clause: string): string {
  return `${clause.charAt(0).toUpperCase()}${clause.slice(1)}.`;
}

export function placeOf(step: Step, at: number): string {
  return `step ${at} (${step.name})`;
}

const mishaps: Readonly<Record<FaultKind, (place: string) => string>> = {
  error: (place) => `${place} fails with a full disk`,
  deadlock: (place) => `${place} fails with a deadlock`,
  serialization: (place) => `${place} fails with a serialization failure`,
  cut: (place) => `the connection drops before ${place}`,
  'lost-reply': (place) => `Postgres runs ${place}, and the connection drops before the reply`,
  reset: (place) => `Postgres runs ${place}, and the socket is reset before the reply`,
  late: (place) => `the connection drops at ${place}, which reaches Postgres late`,
  crash: (place) => `the process dies before ${place}`,
  outside: (place) => `${place} throws`,
};

export function mishapAt(kind: FaultKind, place: string): string {
  return mishaps[kind](place);
}
