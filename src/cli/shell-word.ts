/** Quotes text, where it must be, for a command line that the user is to paste. */
export function shellWord(text: string): string {
  return /^[\w@./:-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
