import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { printable } from '../basics/printable.ts';
import { SetupError } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import type { Display } from './display.ts';

/** These have windows of their own, so the guide need not stand aside, even for `code --wait`. */
const windowed =
  /(^|[\\/"])(code(-insiders)?|codium|cursor|windsurf|subl|zed|idea|webstorm|rider|devenv|notepad(\+\+)?|gedit|kate|mate|[gm]vim|open)(64)?(\.\w+)?("|\s|$)/i;

/**
 * The command that opens a file. The system's own choice is never asked for: on Windows, a `.ts`
 * file is a video.
 */
export function editorIn(env: NodeJS.ProcessEnv, platform: string): string | undefined {
  const named = [env.VISUAL, env.EDITOR].map((it) => it?.trim()).find(Boolean);
  if (named) return existsSync(named) ? `"${named}"` : named;
  const folders = (env.PATH ?? '').split(delimiter);
  const endings = platform === 'win32' ? ['.cmd', '.exe'] : [''];
  const found = ['code', 'cursor', 'codium', 'webstorm', 'rider', 'zed', 'subl', 'nano'].find(
    (it) => folders.some((folder) => endings.some((end) => existsSync(join(folder, it + end)))),
  );
  return found ?? (platform === 'win32' ? 'notepad' : undefined);
}

/** Opens files of a kata, and resolves when the editor's command ends. */
export async function openInEditor(
  kata: Kata,
  display: Display,
  names: readonly string[] = kata.edit,
): Promise<void> {
  const remedy = 'Set the variable EDITOR to your editor’s command, and start the guide again.';
  const editor = editorIn(process.env, process.platform);
  if (!editor) throw new SetupError('No editor was found.', remedy);

  const files = names.map((file) => `"${join(kata.dir, file)}"`).join(' ');
  const run = async (stdio: 'inherit' | 'ignore'): Promise<unknown> => {
    const child = spawn(`${editor} ${files}`, { cwd: kata.root, shell: true, stdio });
    if (stdio === 'ignore') child.unref();
    return (await once(child, 'exit'))[0];
  };
  const lent = windowed.test(editor) ? undefined : display.lend?.(() => run('inherit'));
  const status = await (lent ?? run('ignore'));
  if (status !== 0) {
    throw new SetupError(`${printable(editor)} ended with status ${String(status)}.`, remedy);
  }
}
