import { SetupError } from '../basics/setup-error.ts';
import { loadKata } from '../course/catalogue.ts';
import {
  departures,
  kataPaths,
  presentFiles,
  recordStarter,
  shopPath,
} from '../course/starters.ts';

export function snapshot(root: string, names: string[], { check }: { check?: boolean }): number {
  if (Boolean(check) === names.length > 0) {
    throw new SetupError('snapshot takes either names or --check.', 'Give one of them.');
  }
  if (check) return reportDepartures(root);

  // Names are matched in full: a slip here would replace an original with a learner's work.
  const known = [shopPath, ...kataPaths(root, 'katas')];
  const paths = names.map((name) => {
    const path = known.find((it) => it === name || it.endsWith(`/${name}`));
    if (!path) throw new SetupError(`There is no "${name}" in katas/.`, 'Give the whole slug.');
    if (path !== shopPath) loadKata(root, path, presentFiles(root, path));
    return path;
  });
  for (const path of paths) {
    recordStarter(root, path);
    console.log(`katas/${path}, as it is now, is the original.`);
  }
  return 0;
}

function reportDepartures(root: string): number {
  const files = departures(root);
  if (files.length === 0) {
    console.log('Every starter is the original.');
    return 0;
  }
  console.error(`These files are not as in the original starter:\n  ${files.join('\n  ')}`);
  console.error('Undo the edits or, if they are meant, run "npm run kata -- snapshot <slug>".');
  return 1;
}
