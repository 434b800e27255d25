// VitePress cuts a search off at 64 characters, and people paste whole errors.
globalThis.document?.addEventListener('focusin', ({ target }) => {
  if (target instanceof HTMLInputElement && target.id === 'localsearch-input') {
    target.removeAttribute('maxlength');
  }
});
