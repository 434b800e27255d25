import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitepress';
import { portable } from '../../harness/course/paths.ts';
import type { Contents } from '../../harness/site/generate.ts';
import { adaptToSite } from '../../harness/site/markdown-rules.ts';
import type { SearchEntry } from '../../harness/site/search-entries.ts';
import { indexOptions, searchOptions } from '../../harness/site/search-settings.ts';

const pathOf = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

// Here, so that there is no way to build the site from old pages or old diagrams.
const generator = pathOf('../../harness/site/generate.ts');
if (spawnSync(process.execPath, [generator], { stdio: 'inherit' }).status !== 0) process.exit(2);

const contents = JSON.parse(readFileSync(pathOf('../generated/contents.json'), 'utf8')) as Contents;
const slugs = contents.tracks.flatMap(({ items }) =>
  items.map(({ link }) => link.replace('/katas/', '')),
);

const entriesOf = (file: string): SearchEntry[] | undefined =>
  contents.search[portable(pathOf('../generated'), file)];

const pages = (entries: Record<string, string>): { text: string; link: string }[] =>
  Object.entries(entries).map(([link, text]) => ({ text, link: `/${link}` }));

export default defineConfig({
  title: 'Context Katas',
  description: 'ORM context lifetimes, learned by mending broken TypeScript.',
  lang: 'en-GB',
  head: [['link', { rel: 'icon', href: 'data:,' }]],
  // The search index is the one large chunk, and it is loaded only when someone searches.
  vite: { build: { chunkSizeWarningLimit: 1500 } },
  rewrites: (path) => path.replace(/^generated\//, ''),
  // Here, as a git host would show front matter.
  transformPageData({ relativePath, frontmatter }) {
    if (!['other-orms.md', 'poolers.md'].includes(relativePath)) return;
    Object.assign(frontmatter, { aside: false, pageClass: 'wide' });
  },
  markdown: { config: (md) => adaptToSite(md, new Set(slugs), pathOf('../generated/runs')) },
  themeConfig: {
    nav: pages({
      'katas/': 'Katas',
      symptoms: 'Symptoms',
      review: 'Review',
      'workshop/': 'Workshops',
      setup: 'Manual',
    }),
    sidebar: [
      {
        text: 'Look up',
        items: pages({
          symptoms: 'Symptom index',
          'ef-core': 'Coming from EF Core',
          'other-orms': 'Coming from other ORMs',
          poolers: 'Poolers and serverless hosts',
          'wrong-advice': 'Wrong advice',
          checklist: 'Review checklist',
        }),
      },
      {
        text: 'Concepts',
        items: pages({
          'concepts/unit-of-work': 'Unit of work and identity map',
          'concepts/lifetimes': 'Lifetimes and scopes',
          'concepts/connections': 'Context, connection and pool',
          'concepts/transactions': 'Transactions and isolation',
          'concepts/retries': 'Retries and idempotency',
        }),
      },
      {
        text: 'Katas',
        link: '/katas/',
        items: contents.tracks.map((track) => ({ ...track, collapsed: true })),
      },
      {
        text: 'Practise',
        items: pages({
          practice: 'Review, and write the test',
          review: 'Ship or block?',
          'own-service': 'Testing your own service',
        }),
      },
      {
        text: 'Workshops',
        items: [
          ...pages({
            'workshop/': 'Running a workshop',
            'workshop/prepare': 'Before you come',
            'workshop/board': 'The room board',
            'workshop/shared-postgres': 'One Postgres for a room',
          }),
          ...contents.runSheets,
        ],
      },
      {
        text: 'Manual',
        items: pages({
          setup: 'Set-up and troubleshooting',
          commands: 'Commands',
          contexts: 'The context view',
          debugging: 'Your editor and the debugger',
          'writing-katas': 'Writing a kata',
          fixtures: 'Fixtures',
          sweeps: 'Sweeps',
          architecture: 'Architecture',
          testing: 'How the course is tested',
          performance: 'Performance',
        }),
      },
    ],
    search: {
      provider: 'local',
      options: {
        // The detailed view would take its excerpts from the whole page, spoilers included.
        detailedView: false,
        _render(source, env, md) {
          if (entriesOf(env.path)) return '';
          const html = md
            .render(source, env)
            .replace(/<figure class="sequence[^]*?<\/figure>/g, '');
          return env.frontmatter?.search === false ? '' : html;
        },
        miniSearch: {
          options: indexOptions,
          searchOptions,
          // Its types know only of plain text.
          _splitIntoSections: (file) => entriesOf(file) as never,
        },
      },
    },
  },
});
