import type { Kata } from '../course/catalogue.ts';
import { type Card, type FileDiff, cardsOf, filesBeside, goalOf } from '../practice/cards.ts';
import type { Dealt } from '../practice/deal.ts';
import { comparisonOf } from '../views/comparison.ts';
import { connectionsChart } from './connections-chart.ts';
import type { Track } from './index-pages.ts';
import { blocks, escaped, inline, page } from './markup.ts';

/** A fix as the browser shows it. Both texts are HTML. */
export interface ShownCard extends Dealt {
  diff: string;
  answer: string;
  /** Which of its deck's `files` to show. */
  beside: string[];
}

export interface Deck {
  cards: ShownCard[];
  /** The source that a diff may leave out, as HTML. */
  files: Record<string, string>;
}

/** The page has the goals. The theme's `review.js` fetches a kata's fixes when it deals them. */
export function reviewPage(tracks: readonly Track[]): string {
  const option = (value: string, text: string): string =>
    `<option value="${value}">${escaped(text)}</option>`;
  const groups = tracks.map(({ folder, title, katas }) => {
    const options = katas.map((kata) => option(kata.slug, kata.title));
    return `<optgroup label="${escaped(title)}">${option(folder, `${title}: every kata`)}${options.join('')}</optgroup>`;
  });
  const goals = tracks
    .flatMap(({ katas }) => katas)
    .map((kata) =>
      blocks(
        `<div class="goal" data-kata="${kata.slug}" data-track="${kata.track}" hidden>`,
        `**${escaped(kata.title)}.** ${inline(kata.symptom)}`,
        goalOf(kata),
        '</div>',
      ),
    );

  return page(
    'Ship or block?',
    { search: false, aside: false, pageClass: 'review' },
    blocks(
      'Review a fix as you would a colleague’s. Half of them meet their goal, and half only look as if they do. Their comments are left out. A review gives its kata away, so choose those that you have solved or read.',
      [
        '<div class="review-round">',
        `<form><label>Fixes of <select name="of">${groups.join('')}</select></label><button>Start</button></form>`,
        '<p class="place" tabindex="-1" hidden></p>',
      ].join('\n'),
      ...goals,
      [
        '<div class="diffs"></div>',
        '<p class="choices" hidden><button type="button" value="ship">Ship</button><button type="button" value="block">Block</button></p>',
        '<div class="answer" tabindex="-1"></div>',
        '<p class="onward" hidden><button type="button" value="next">Next fix</button></p>',
        '<p class="score" role="status"></p>',
        '</div>',
      ].join('\n'),
    ),
  );
}

export function deckOf(kata: Kata): Deck {
  const files: Deck['files'] = {};
  const cards = cardsOf(kata).map((card): ShownCard => {
    const { name, isRight, size } = card;
    const others = filesBeside(kata, card.diffs);
    for (const [file, text] of Object.entries(others)) files[file] ??= fileHtml(file, text);
    const [diff, beside] = [card.diffs.map(diffHtml).join(''), Object.keys(others)];
    return { kata: kata.slug, name, isRight, size, diff, beside, answer: answerHtml(card) };
  });
  return { cards, files };
}

function fileHtml(file: string, text: string): string {
  const code = `<pre tabindex="0"><code><span>${escaped(text.trimEnd())}</span></code></pre>`;
  return `<details><summary class="file">${escaped(file)}, unchanged</summary>${code}</details>`;
}

function diffHtml({ file, lines }: FileDiff): string {
  if (lines.length === 0) return '';
  const rows = lines.map(({ mark, text }) => {
    const tag = { '+': 'ins', '-': 'del', ' ': 'span' }[mark];
    return `<${tag}>${mark} ${escaped(text)}</${tag}>`;
  });
  return `<p class="file">${escaped(file)}</p><pre tabindex="0"><code>${rows.join('')}</code></pre>`;
}

function answerHtml({ title, reason, caughtBy, failure }: Card): string {
  const html = (text: string): string =>
    escaped(text).replace(/&#96;(.+?)&#96;/g, '<code>$1</code>');
  const compared = failure && comparisonOf({ ...failure, kind: 'assertion' });
  const evidence = failure && [
    `<p>✗ ${escaped(failure.sentence)}`,
    compared &&
      `<br>Expected <code>${escaped(compared.expected)}</code>, but got <code>${escaped(compared.actual)}</code>.`,
    '</p>',
    failure.smallestCase && `<p>Simplest failing case: ${escaped(failure.smallestCase)}</p>`,
    `<figure class="sequence broken">${connectionsChart(failure.steps ?? [])}</figure>`,
  ];
  return [
    `<p>${html(title)}. ${html(reason)}</p>`,
    caughtBy && `<p>It fails the test “${escaped(caughtBy)}”.</p>`,
    ...(evidence ?? []),
  ]
    .filter(Boolean)
    .join('');
}
