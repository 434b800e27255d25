import { expect, test } from 'vitest';
import { loadCatalogue } from '../course/catalogue.ts';
import { courseRoot } from '../course/paths.ts';
import { cardsOf } from './cards.ts';
import { dealRound, roundSize } from './deal.ts';
import { seeded } from './seeded.ts';

const decks = loadCatalogue(courseRoot).map(cardsOf);
const cards = decks.flat();
const roundsOf = (pool, count, markOf = () => undefined, random = seeded(1)) =>
  Array.from({ length: count }, () => dealRound(pool, markOf, random));
const share = (items, isIt) => items.filter(isIt).length / items.length;

/** The score of the best rule of the form "ship if the measure is above, or below, some limit". */
function bestGuess(dealt, measure) {
  const points = dealt.map((card) => ({ value: measure(card), isRight: card.isRight }));
  const scores = [...new Set(points.map(({ value }) => value))].map((limit) =>
    share(points, ({ value, isRight }) => value >= limit === isRight),
  );
  return Math.max(...scores.flatMap((score) => [score, 1 - score]));
}

const linesOf = (card, marks) =>
  card.diffs.flatMap(({ lines }) => lines).filter(({ mark }) => marks.includes(mark));
const measures = {
  'lines changed': (card) => linesOf(card, '+-').length,
  'lines added': (card) => linesOf(card, '+').length,
  'lines removed': (card) => linesOf(card, '-').length,
  'characters changed': (card) => Math.round(card.size / 20),
  'files changed': (card) => card.diffs.filter(({ lines }) => lines.length > 0).length,
  'comments shown': (card) =>
    linesOf(card, ' +-').filter(({ text }) => /\/\/|\/\*/.test(text)).length,
};

test.for([
  ['the whole course', () => roundsOf(cards, 400).flat()],
  ['one kata', () => decks.flatMap((deck, at) => roundsOf(deck, 20, undefined, seeded(at)).flat())],
])('from %s, neither the odds nor a diff’s size or comments tell right from wrong', ([, deal]) => {
  const dealt = deal();
  const guesses = Object.entries(measures).map(([name, it]) => [name, bestGuess(dealt, it)]);
  console.log(guesses.map(([name, score]) => `${name}: ${Math.round(100 * score)}%`).join(', '));

  expect(share(dealt, ({ isRight }) => isRight)).toBeCloseTo(0.5, 1);
  expect(guesses.filter(([, score]) => score > 0.58)).toEqual([]);
});

test('the answers so far say nothing of the next', () => {
  const seconds = roundsOf(decks[1], 3000).filter((round) => round.length > 1);
  const repeats = share(seconds, ([first, second]) => first.isRight === second.isRight);
  expect(Math.abs(repeats - 0.5)).toBeLessThan(0.05);
});

test('no round has a fix twice, and one from many katas is full', () => {
  for (const round of roundsOf(cards, 50)) expect(new Set(round).size).toBe(roundSize);
  for (const round of roundsOf(decks[0], 50)) expect(new Set(round).size).toBe(round.length);
});

test('a missed fix is in the next round, which is still half right', () => {
  const missed = cards.filter(({ isRight }) => !isRight).slice(0, 3);
  const rounds = roundsOf(cards, 200, (card) => (missed.includes(card) ? 'missed' : undefined));

  for (const round of rounds) expect(round).toEqual(expect.arrayContaining(missed));
  expect(share(rounds.flat(), ({ isRight }) => isRight)).toBeCloseTo(0.5, 1);
});

test('round after round, every fix of a kata comes up', () => {
  for (const deck of decks) {
    const seen = new Set();
    const random = seeded(1);
    for (let round = 0; round < 100; round++) {
      for (const card of dealRound(deck, (it) => (seen.has(it) ? 'correct' : undefined), random))
        seen.add(card);
    }
    expect(
      deck.filter((card) => !seen.has(card)).map(({ kata, name }) => `${kata} ${name}`),
    ).toEqual([]);
  }
});
