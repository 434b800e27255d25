// Switches a recorded run between its views, and steps through it. Listening on the document
// serves every page, as the site replaces their content without a reload.

/** @typedef {import('../../../harness/site/contexts-chart.ts').Moment} Moment */

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 * @returns {HTMLElement}
 */
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/**
 * @param {Moment['source']} source
 * @returns {HTMLElement}
 */
function sourceView(source) {
  if (!source)
    return element(
      'div',
      'source',
      element('p', 'heading', 'No line of the kata’s made this step.'),
    );
  const lines = source.lines.map(({ number, text, isCurrent }) =>
    element(
      'div',
      isCurrent ? 'line current' : 'line',
      element('span', 'number', String(number)),
      element('span', '', text),
    ),
  );
  return element('div', 'source', element('p', 'heading', source.place), ...lines);
}

/**
 * @param {Moment[]} past
 * @returns {HTMLElement}
 */
function holdingsView(past) {
  /** @type {Moment['holds']} */
  const holds = Object.assign({}, ...past.map((moment) => moment.holds));
  const contexts = Object.entries(holds).map(([name, holdings]) =>
    element(
      'div',
      'context',
      element('p', 'heading', `${name} holds${holdings.length > 0 ? '' : ' nothing'}`),
      ...holdings.map(({ text, change }) =>
        element(
          'p',
          'holding',
          text,
          change ? element('span', 'change', `not flushed: ${change}`) : '',
        ),
      ),
    ),
  );
  return element('div', 'holdings', ...contexts);
}

/**
 * @param {HTMLElement} stepper
 * @param {(current: number, last: number) => number} choose
 * @returns {void}
 */
function step(stepper, choose) {
  /** @type {Moment[]} */
  const moments = JSON.parse(stepper.dataset.moments ?? '[]');
  const rows = [...stepper.querySelectorAll('.lanes > li')];
  const last = rows.length - 1;
  const current = rows.findIndex((row) => row.hasAttribute('aria-current'));
  const at = Math.max(0, Math.min(last, choose(current, last)));

  for (const [index, row] of rows.entries()) {
    row.ariaCurrent = index === at ? 'step' : null;
    row.classList.toggle('later', index > at);
  }
  stepper.classList.add('stepping');
  stepper.querySelector('[data-move="1"]')?.replaceChildren('Next →');
  stepper.querySelector('.position')?.replaceChildren(`Step ${at + 1} of ${rows.length}`);
  stepper
    .querySelector('.moment')
    ?.replaceChildren(
      element('p', 'visually-hidden', rows[at]?.textContent ?? ''),
      sourceView(moments[at]?.source),
      holdingsView(moments.slice(0, at + 1)),
    );
  // The panel sticks to the bottom of the window, and must not hide the row.
  stepper.style.setProperty('--panel', `${stepper.querySelector('.panel')?.clientHeight}px`);
  rows[at]?.scrollIntoView({ block: 'nearest' });
}

/**
 * @param {MouseEvent} event
 * @returns {void}
 */
function onClick({ target }) {
  if (!(target instanceof Element)) return;
  const { view, move } = target.closest('button')?.dataset ?? {};
  const figure = target.closest('.sequence');
  const stepper = target.closest('.stepper');
  if (view && figure) {
    for (const it of figure.querySelectorAll('[data-view]'))
      it.ariaPressed = String(it.matches(`[data-view="${view}"]`));
    for (const it of figure.querySelectorAll('.view'))
      it.toggleAttribute('hidden', !it.classList.contains(view));
  }
  if (!(stepper instanceof HTMLElement)) return;
  const row = [...stepper.querySelectorAll('.lanes > li')].findIndex((it) => it.contains(target));
  if (move) step(stepper, (current) => current + Number(move));
  else if (row >= 0 && getSelection()?.isCollapsed) {
    step(stepper, () => row);
    /** @type {HTMLElement | null} */ (stepper.querySelector('[data-move="1"]'))?.focus({
      preventScroll: true,
    });
  }
}

/** @type {Record<string, Parameters<typeof step>[1]>} */
const keys = {
  ArrowRight: (current) => current + 1,
  ArrowDown: (current) => current + 1,
  ArrowLeft: (current) => current - 1,
  ArrowUp: (current) => current - 1,
  Home: () => 0,
  End: (_, last) => last,
};

/**
 * @param {KeyboardEvent} event
 * @returns {void}
 */
function onKey(event) {
  const stepper = event.target instanceof Element && event.target.closest('.stepper');
  const choose = keys[event.key];
  if (!(stepper instanceof HTMLElement) || !choose || event.altKey || event.metaKey) return;
  event.preventDefault();
  step(stepper, choose);
}

if (typeof document !== 'undefined') {
  document.addEventListener('click', onClick);
  document.addEventListener('keydown', onKey);
}
