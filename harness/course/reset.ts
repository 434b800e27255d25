import { copyFileSync, existsSync, mkdirSync, mkdtempSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SetupError, messageOf } from '../basics/setup-error.ts';
import { writeText } from './files.ts';
import { portable, stateFolder } from './paths.ts';
import { editedFiles, readStarter } from './starters.ts';

/**
 * Restores the original files of `katas/<path>`, or `only` one. Files that the learner has added stay.
 * Returns the folder that holds the backup, if there was anything to back up.
 */
export function restoreStarter(root: string, path: string, only?: string): string | undefined {
  const starter = readStarter(root, path);
  const folder = join(root, 'katas', path);
  const edited = editedFiles(root, path, starter).filter((file) => file === (only ?? file));
  const present = edited.filter((file) => existsSync(join(folder, file)));

  const backup = present.length > 0 ? backUp(root, path, present) : undefined;
  for (const file of edited) writeText(join(folder, file), starter[file] ?? '');
  return backup;
}

function backUp(root: string, path: string, files: string[]): string {
  try {
    const made = new Date().toISOString();
    const parent = join(stateFolder(root), 'backups', path.split('/').at(-1) ?? path);
    mkdirSync(parent, { recursive: true });
    const folder = mkdtempSync(join(parent, `${made.slice(0, 19).replaceAll(':', '')}-`));
    for (const file of files) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      copyFileSync(join(root, 'katas', path, file), join(folder, file));
    }
    const record = { version: 1, from: `katas/${path}`, made, files };
    writeText(join(folder, 'backup.json'), `${JSON.stringify(record, null, 2)}\n`);
    return portable(root, folder);
  } catch (error) {
    throw new SetupError(
      `Your code could not be backed up (${messageOf(error)}), so nothing was reset.`,
      'Make .kata a folder that you can write to, and check for free disk space.',
    );
  }
}
