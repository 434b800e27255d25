// VitePress cuts a search off at 64 characters, and people paste whole errors.
globalThis.document?.addEventListener('focusin', ({ target }) => {
  if (target instanceof HTMLInputElement && target.id === 'localsearch-input') {
    target.removeAttribute('maxlength');
  }
});

/**
 * Marks the entry of the symptom index that a result has led to. The site changes pages without a
 * reload, so `:target` does not match it.
 * @returns {void}
 */
export function markFoundEntry() {
  for (const entry of document.querySelectorAll('.error-text')) {
    entry.classList.toggle('found', `#${entry.id}` === location.hash);
  }
}

globalThis.addEventListener?.('hashchange', markFoundEntry);
