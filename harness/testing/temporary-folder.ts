/** The variables that give a process its temporary folder. Windows does not read TMPDIR. */
export function temporaryFolderAt(folder: string): NodeJS.ProcessEnv {
  return { TMPDIR: folder, TEMP: folder, TMP: folder };
}
