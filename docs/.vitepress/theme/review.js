// Plays rounds of "ship or block?" on the page that harness/site/review-page.ts makes.
import { dealRound } from '../../../harness/practice/deal.ts';

/** @typedef {import('../../../harness/site/review-page.ts').ShownCard} Card */
/** @typedef {Record<string, import('../../../harness/practice/deal.ts').Mark>} Marks */

const storageKey = 'context-katas:reviews';
const decks = import.meta.glob('../../generated/reviews/*.json', { import: 'default' });

/** @returns {Marks} none if the browser keeps nothing */
function savedMarks() {
  try {
    return { ...JSON.parse(localStorage.getItem(storageKey) ?? '{}') };
  } catch {
    return {};
  }
}

/** @param {Card} card */
const keyOf = (card) => `${card.kata}/${card.name}`;

class Review {
  /** @type {Card[]} */
  #round = [];
  /** @type {boolean[]} */
  #results = [];
  /** @type {Marks} */
  #marks = {};
  #root;

  /** @param {HTMLElement} root */
  constructor(root) {
    this.#root = root;
    const select = this.#part('select');
    const named = new URLSearchParams(location.search).get('of');
    if ([...select.options].some(({ value }) => value === named)) select.value = named;

    root.addEventListener('submit', (event) => {
      event.preventDefault();
      this.#start(select.value).catch(() => {
        this.#part('.score').textContent = 'The fixes could not be loaded. Reload the page.';
      });
    });
    root.addEventListener('click', ({ target }) => {
      if (!(target instanceof HTMLButtonElement) || target.type !== 'button') return;
      if (target.value === 'next') this.#ask();
      else this.#answer(target.value === 'ship');
    });
  }

  /** @param {string} selector */
  #part(selector) {
    return this.#root.querySelector(selector);
  }

  /** @param {string} name a kata's slug, or a track's folder */
  async #start(name) {
    const goals = this.#root.querySelectorAll(`[data-kata="${name}"], [data-track="${name}"]`);
    /** @type {import('../../../harness/site/review-page.ts').Deck[]} */
    const loaded = await Promise.all(
      [...goals].map(({ dataset }) => decks[`../../generated/reviews/${dataset.kata}.json`]()),
    );
    const cards = loaded.flatMap((deck) =>
      deck.cards.map((card) => ({
        ...card,
        diff: card.diff + card.beside.map((file) => deck.files[file]).join(''),
      })),
    );
    this.#marks = { ...this.#marks, ...savedMarks() };
    this.#round = dealRound(cards, (card) => this.#marks[keyOf(card)], Math.random);
    this.#results = [];
    this.#ask();
  }

  #ask() {
    const card = this.#round[this.#results.length];
    for (const goal of this.#root.querySelectorAll('.goal')) {
      goal.hidden = goal.dataset.kata !== card.kata;
    }
    this.#part('.diffs').innerHTML = card.diff;
    this.#part('.answer').innerHTML = this.#part('.score').textContent = '';
    this.#part('.choices').hidden = false;
    this.#part('.onward').hidden = true;
    const textContent = `Fix ${this.#results.length + 1}`;
    Object.assign(this.#part('.place'), { hidden: false, textContent }).focus();
  }

  /** @param {boolean} ships */
  #answer(ships) {
    const card = this.#round[this.#results.length];
    const isCorrect = ships === card.isRight;
    this.#results.push(isCorrect);
    this.#remember(card, isCorrect ? 'correct' : 'missed');

    const verdict = card.isRight ? 'Ship it: it meets the goal.' : 'Block it: it breaks the goal.';
    const heading = `${isCorrect ? '✓ Correct.' : '✗ Missed.'} ${verdict}`;
    const isOver = this.#results.length === this.#round.length;
    const score = `${this.#results.filter(Boolean).length} of ${this.#results.length} correct`;
    this.#part('.answer').innerHTML =
      `<p class="${isCorrect ? 'correct' : 'missed'}">${heading}</p>${card.answer}`;
    this.#part('.choices').hidden = true;
    this.#part('.onward').hidden = isOver;
    this.#part('.score').textContent = isOver
      ? `${score}. That was the round. Start another, and any that you missed will come back.`
      : `${score} so far.`;
    this.#part('.answer').focus();
  }

  /**
   * @param {Card} card
   * @param {Marks[string]} mark
   */
  #remember(card, mark) {
    this.#marks = { ...this.#marks, ...savedMarks(), [keyOf(card)]: mark };
    try {
      localStorage.setItem(storageKey, JSON.stringify(this.#marks));
    } catch {
      // It is remembered until the page is left.
    }
  }
}

const started = new WeakSet();

/** @returns {void} */
export function startReview() {
  const root = document.querySelector('.review-round');
  if (!root || started.has(root)) return;
  started.add(root);
  new Review(root);
}
