import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';
import MiniSearch from 'minisearch';
import { beforeAll, describe, expect, test } from 'vitest';
import { loadCatalogue } from '../course/catalogue.ts';
import { listFiles, readText } from '../course/files.ts';
import { courseRoot } from '../course/paths.ts';
import { solutionOf } from '../course/solution.ts';
import { browserPath, openPage } from '../testing/browser.ts';
import { eventually } from '../testing/eventually.ts';
import { scratchFolder } from '../testing/scratch.ts';
import { failedSearches, keptSearches } from '../testing/searches.ts';
import { indexOptions, searchOptions, tokenize } from './search-settings.ts';

const types = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css' };

describe.runIf(browserPath)('the built site, under a sub-path', () => {
  const built = scratchFolder();
  let base;

  beforeAll(async () => {
    const build = ['harness/bin/launch.js', 'docs', 'build', '--base', '/sub/', '--outDir', built];
    execFileSync(process.execPath, build, {
      cwd: courseRoot,
      env: { ...process.env, NODE_ENV: 'production' },
    });
    const server = createServer((request, response) => {
      const file = new URL(request.url, base).pathname
        .replace(/^\/sub/, '')
        .replace(/\/$/, '/index.html');
      readFile(join(built, file)).then(
        (body) =>
          response.setHeader('content-type', types[extname(file)] ?? 'text/plain').end(body),
        () => response.writeHead(404).end(),
      );
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    base = `http://127.0.0.1:${server.address().port}/sub/`;
    return () => server.close().closeAllConnections();
  }, 900_000);

  test('hints open one at a time, and the solution only on request, all by keyboard', async () => {
    const { page } = await openPage(base);
    await page.goto(`${base}katas/parallel-context.html`, { waitUntil: 'networkidle' });
    const visible = () => page.locator('main').innerText();
    expect(await visible()).toMatch(/update product set price.*Hint 1/s);
    expect(await visible()).not.toMatch(/Hint 2|em\.fork/);

    await page.getByText('Hint 1').focus();
    await page.keyboard.press('Enter');
    expect(await visible()).toMatch(/Which rows does it change.*Hint 2/s);
    expect(await visible()).not.toContain('Hint 3');

    await page.getByText('Show the solution').press('Enter');
    expect(await visible()).toMatch(
      /apply\(em\.fork\(\).*Broken.*Fixed.*Why it broke.*Run the changes in turn/s,
    );
    const [broken, fixed] = await Promise.all(
      (await page.locator('.side-by-side figure').all()).map((it) => it.boundingBox()),
    );
    expect(fixed.y).toBe(broken.y);
  });

  test('a run shows its contexts on request, and is stepped through by keyboard', async () => {
    const { page } = await openPage(base);
    await page.goto(`${base}katas/split-unit-of-work.html`, { waitUntil: 'networkidle' });
    const figure = page.locator('figure').first();
    expect(await figure.innerText()).not.toContain('never flushed');

    await figure.getByRole('button', { name: 'Contexts' }).press('Enter');
    expect(await figure.innerText()).toMatch(/context A.*context B.*never flushed/s);
    await figure.getByRole('button', { name: 'Step through' }).press('End');
    await page.keyboard.press('ArrowLeft');

    expect(await figure.locator('[aria-current]').innerText()).toContain('inserts Order 1');
    expect(await figure.locator('.line.current').innerText()).toContain('em.flush()');
    expect(await figure.locator('.holdings').innerText()).toMatch(
      /context A holds.*not flushed: stock 10 → 8.*context B holds.*Order 1/s,
    );
  });

  test('a review is played by keyboard, and a missed fix comes back', async () => {
    const { page } = await openPage(base);
    await page.goto(`${base}katas/oversold-stock.html`, { waitUntil: 'networkidle' });
    await page.getByRole('link', { name: 'review some right and wrong' }).press('Enter');
    const [diffs, answer] = [page.locator('.diffs'), page.locator('.answer')];
    const playRound = async () => {
      const played = [];
      await page.getByRole('button', { name: 'Start' }).press('Enter');
      for (;;) {
        await page.getByRole('button', { name: 'Ship' }).waitFor();
        expect(await answer.innerText()).toBe('');
        await page.getByRole('button', { name: 'Ship' }).press('Enter');
        played.push({ diff: await diffs.innerText(), answer: await answer.innerText() });
        if (await page.getByText('That was the round').isVisible()) return played;
        await page.getByRole('button', { name: 'Next fix' }).press('Enter');
      }
    };

    let missed = [];
    while (missed.length === 0)
      missed = (await playRound()).filter((it) => /Missed/.test(it.answer));
    expect(await page.locator('.goal:visible').innerText()).toMatch(/^Oversold stock/);
    expect(missed[0].answer).toMatch(/Block it.*It fails the test.*✗/s);
    await page.reload({ waitUntil: 'networkidle' });
    const again = (await playRound()).map(({ diff }) => diff);
    expect(missed.filter(({ diff }) => again.includes(diff)).length).toBeGreaterThan(0);
  });

  test('the home page and two concept pages have a run', () => {
    for (const page of ['index', 'concepts/unit-of-work', 'concepts/lifetimes'])
      expect(readText(join(built, `${page}.html`))).toContain('class="sequence broken"');
  });

  test('search finds a kata by its error, by keyboard', async () => {
    const { page } = await openPage(base);
    await page.goto(base, { waitUntil: 'networkidle' });
    await page.keyboard.press('/');
    await page.locator('#localsearch-input').fill('Cannot access a disposed context instance');
    await page.locator('.result[href*="/sub/katas/disposed-context"]').first().waitFor();
    await page.keyboard.press('Enter');
    await eventually(() => expect(page.url()).toMatch(/\/sub\/(katas|symptoms)/));
  });

  test('search takes a whole pasted error, and leads to its entry in the index', async () => {
    const { page } = await openPage(base);
    await page.goto(base, { waitUntil: 'networkidle' });
    await page.keyboard.press('/');
    await page.locator('#localsearch-input').focus();
    await page.keyboard.insertText(
      `[Nest] 41 - 03/02/2026, 10:14:07 AM ERROR [ExceptionsHandler] DriverException: sorry, too many clients already
        at PostgreSqlExceptionConverter.convertException (/app/node_modules/@mikro-orm/core/platforms/ExceptionConverter.js:8:16)`,
    );
    await page.locator('.result[href*="#error-postgres-sorry"]').click();
    const entry = page.locator('details.found');
    await entry.locator('summary').click();
    expect(await entry.innerText()).toContain('Pool per request');
  });

  async function builtIndex() {
    const file = listFiles(built).find((name) => name.includes('localSearchIndex'));
    const json = (await import(join(built, file))).default;
    return MiniSearch.loadJSON(json, { ...indexOptions, searchOptions });
  }

  test('each kept search finds its page', async () => {
    expect(failedSearches(await builtIndex(), loadCatalogue(courseRoot), keptSearches())).toEqual(
      [],
    );
  });

  test('the search index has nothing from a hint or a solution', async () => {
    const index = await builtIndex();
    const ids = index.search(MiniSearch.wildcard, { filter: () => true }).map(({ id }) => id);
    expect(ids.filter((id) => /katas\/.*#|90-minutes|review\.html/.test(id))).toEqual([]);

    for (const kata of loadCatalogue(courseRoot)) {
      const { keywords, reports, errors, files, lesson } = solutionOf(kata);
      const open = [kata.starter['README.md'], ...kata.edit.map((file) => kata.starter[file])];
      const told = [kata.slug, ...open, ...keywords, ...reports, ...errors.map(({ text }) => text)];
      const known = new Set(tokenize(told.join('\n'), 'text'));
      const hidden = [kata.starter['hints.md'], lesson, ...Object.values(files)].join('\n');
      const secrets = tokenize(hidden, 'text').filter((term) => !known.has(term));
      const exactly = { tokenize: () => secrets, prefix: false, fuzzy: false };
      expect(
        index.search('', exactly).filter(({ id }) => id.includes(`/${kata.slug}.html`)),
      ).toEqual([]);
    }
  });

  test('every kata has its page, and its errors are in the symptom index', () => {
    const symptoms = readText(join(built, 'symptoms.html'))
      .replaceAll('&quot;', '"')
      .replaceAll('&#39;', "'");
    for (const kata of loadCatalogue(courseRoot)) {
      expect(readText(join(built, `katas/${kata.slug}.html`))).toContain('class="sequence fixed"');
      expect(symptoms).toContain(`/sub/katas/${kata.slug}.html`);
      for (const { text } of solutionOf(kata).errors)
        expect(symptoms).toContain(text.split(/[<>&]/)[0]);
    }
  });

  test('no page is wider than a phone, or logs an error', async () => {
    const { page } = await openPage(base, {
      viewport: { width: 360, height: 700 },
      colorScheme: 'dark',
    });
    const tooWide = [];
    for (const file of listFiles(built).filter(
      (name) => name.endsWith('.html') && name !== '404.html',
    )) {
      await page.goto(base + file);
      const width = await page.evaluate(() => {
        for (const details of document.querySelectorAll('details')) details.open = true;
        return document.documentElement.scrollWidth;
      });
      if (width > 360) tooWide.push(file);
    }
    expect(tooWide).toEqual([]);
  }, 600_000);
});
