import { type ChildProcess, spawn } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { inject, onTestFinished } from 'vitest';
import { type Kata, loadCatalogue } from '../course/catalogue.ts';
import { readText, writeFiles, writeText } from '../course/files.ts';
import { findKata } from '../course/naming.ts';
import { courseRoot } from '../course/paths.ts';
import { solutionOf } from '../course/solution.ts';
import { readStarter, shopPath } from '../course/starters.ts';
import { urlOf } from '../postgres/address.ts';
import { scratchFolder } from './scratch.ts';
import { temporaryFolderAt } from './temporary-folder.ts';

export interface Finished {
  status: number | null;
  stdout: string;
  stderr: string;
}

export interface Running {
  child: ChildProcess;
  /** All that it has printed so far. */
  output: () => string;
  /** Signals its whole process group, as a terminal does. On Windows it kills the process. */
  signal: (signal: NodeJS.Signals) => void;
  finished: Promise<Finished>;
}

const copied = [
  'package.json',
  'package-lock.json',
  'tsconfig.json',
  'vitest.config.ts',
  'harness',
];

const inherited = ['PATH', 'HOME', 'NODE_EXTRA_CA_CERTS', 'SystemRoot', 'ComSpec', 'PATHEXT'];
const hasGroups = process.platform !== 'win32';

/** A course as it is shipped, with only the named katas, for a test to use as a learner would. */
export class CourseCopy {
  readonly root: string = scratchFolder();
  readonly env: NodeJS.ProcessEnv = {
    // Only what a program needs, so that nothing tells it that it runs under vitest or CI.
    ...Object.fromEntries(inherited.map((name) => [name, process.env[name]])),
    ...temporaryFolderAt(scratchFolder()),
    NO_COLOR: '1',
    KATA_POSTGRES: urlOf(inject('postgres').address),
  };

  constructor(...slugs: string[]) {
    const filter = (path: string): boolean => !path.endsWith('.test.ts');
    for (const name of copied) {
      cpSync(join(courseRoot, name), this.path(name), { recursive: true, filter });
    }
    symlinkSync(join(courseRoot, 'node_modules'), this.path('node_modules'), 'junction');
    const katas = loadCatalogue(courseRoot);
    for (const path of [shopPath, ...slugs.map((slug) => findKata(katas, slug).path)]) {
      cpSync(join(courseRoot, 'solutions', path), this.path('solutions', path), {
        recursive: true,
      });
      writeFiles(this.path('katas', path), readStarter(courseRoot, path));
    }
    for (const slug of slugs) {
      const readme = join('katas', findKata(katas, slug).track, 'README.md');
      cpSync(join(courseRoot, readme), this.path(readme));
    }
  }

  path(...parts: string[]): string {
    return join(this.root, ...parts);
  }

  kata(slug: string): Kata {
    return findKata(loadCatalogue(this.root), slug);
  }

  /** The full path of the file that the learner edits. */
  fileOf(slug: string): string {
    const { dir, edit } = this.kata(slug);
    return this.path(dir, edit[0] ?? '');
  }

  solve(slug: string): void {
    const kata = this.kata(slug);
    writeFiles(this.path(kata.dir), solutionOf(kata).files);
  }

  edit(file: string, change: (text: string) => string): void {
    writeText(file, change(readText(file)));
  }

  /** Runs `npm run kata -- <args>`. */
  run(...args: string[]): Promise<Finished> {
    return this.start('harness/bin/launch.js', ...args).finished;
  }

  vitest(...args: string[]): Running {
    return this.start('node_modules/vitest/vitest.mjs', ...args);
  }

  /** Starts a script in a process group of its own, as a shell would. */
  start(script: string, ...args: string[]): Running {
    const options = { cwd: this.root, env: this.env, detached: hasGroups };
    const child = spawn(process.execPath, [script, ...args], options);
    onTestFinished(() => void child.kill('SIGKILL'));
    const text = { stdout: '', stderr: '', both: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (chunk: string) => {
        text[name] += chunk;
        text.both += chunk;
      });
    }
    return {
      child,
      output: () => text.both,
      signal: (signal) => {
        if (hasGroups) process.kill(-Number(child.pid), signal);
        else child.kill(signal);
      },
      finished: new Promise((resolve) =>
        child.on('close', (status) =>
          resolve({ status, stdout: text.stdout, stderr: text.stderr }),
        ),
      ),
    };
  }
}
