import { pageWidth } from '../views/text.ts';
import type { Display, Page } from './display.ts';

/** The guide without a terminal: it appends plain text, and takes keys as lines on stdin. */
export class LogDisplay implements Display {
  hasKeys = true;

  get width(): number {
    return pageWidth();
  }

  listen({ key }: Parameters<Display['listen']>[0]): void {
    const end = (): boolean => (this.hasKeys = false);
    process.stdin.setEncoding('utf8').on('end', end).on('error', end);
    process.stdin.on('data', (text: string) => {
      for (const character of text.replace(/\s/g, '')) key(character);
    });
  }

  show({ news }: Page): void {
    if (news) console.log(`${news}\n`);
  }

  scrollBy(): void {}

  [Symbol.dispose](): void {
    process.stdin.destroy();
  }
}
