export function resetMessage(backup?: string): string {
  return `The starter is back.${backup ? ` Your code is in ${backup}` : ''}`;
}
