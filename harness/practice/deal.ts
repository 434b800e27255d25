/** Chooses the fixes of a review. The site runs this too, so it imports nothing. */

export interface Dealt {
  kata: string;
  /** `solution`, or such as `wrong/singleton-context`. */
  name: string;
  isRight: boolean;
  /** How many characters its diff adds and removes. */
  size: number;
}

/** What came of a fix's last review. */
export type Mark = 'correct' | 'missed';

export const roundSize = 10;
const mostMissed = 3;
/** How often a fix that was judged correctly is dealt, beside a new one. */
const seenWeight = 0.02;

/**
 * A coin decides whether each fix is right or wrong, after its kata has been chosen, so neither the
 * kata nor the answers so far tell anything. A round is short if a kata would run out of either kind.
 * Missed fixes come first, each with one of the other kind, and then the round is shuffled.
 */
export function dealRound<Card extends Dealt>(
  cards: readonly Card[],
  markOf: (card: Card) => Mark | undefined,
  random: () => number,
): Card[] {
  const decks = [...Map.groupBy(cards, ({ kata }) => kata).values()];
  const weights = new Map(
    decks.flatMap((deck) =>
      deck.map((card) => [card, likeness(card, deck) * (markOf(card) ? seenWeight : 1)] as const),
    ),
  );
  const weightOf = (card: Card): number => weights.get(card) ?? 0;
  const missed = cards.filter((card) => markOf(card) === 'missed');
  const round = shuffled(missed, random).slice(0, mostMissed);
  const owed = round.map(({ isRight }) => !isRight);

  while (round.length < roundSize) {
    const sideOf = (deck: Card[], isRight: boolean): Card[] =>
      deck.filter((card) => card.isRight === isRight && !round.includes(card));
    const due = owed.pop();
    const sides = due === undefined ? [true, false] : [due];
    const open = decks.filter((deck) => sides.every((side) => sideOf(deck, side).length > 0));
    const deck = pick(open, (it) => Math.max(...it.map(weightOf)), random);
    const card = deck && pick(sideOf(deck, due ?? random() < 0.5), weightOf, random);
    if (card) round.push(card);
    else if (due === undefined) break;
  }
  return shuffled(round, random);
}

/** Wrong fixes tend to be short. Those are dealt most that have one of the other kind near their size. */
function likeness(card: Dealt, deck: readonly Dealt[]): number {
  const nearness = (other: Dealt): number =>
    1 / (1 + (Math.log((card.size + 1) / (other.size + 1)) / 0.3) ** 2);
  const density = (isRight: boolean): number => {
    const side = deck.filter((it) => it.isRight === isRight);
    return sum(side.map(nearness)) / Math.max(1, side.length);
  };
  const [own, other] = [density(card.isRight), density(!card.isRight)];
  return other / (own + other);
}

function pick<T>(items: T[], weightOf: (item: T) => number, random: () => number): T | undefined {
  let left = random() * sum(items.map(weightOf));
  return items.find((item) => (left -= weightOf(item)) < 0) ?? items.at(-1);
}

function shuffled<T>(items: readonly T[], random: () => number): T[] {
  return items
    .map((item) => ({ item, place: random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item);
}

const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);
