/** As `ls` writes it: `rwxr-xr-x`. */
export function modeOf(mode: number): string {
  const letters = [...'rwxrwxrwx'].map((letter, index) => (mode & (0o400 >> index) ? letter : '-'));
  if (mode & 0o1000) letters[8] = mode & 1 ? 't' : 'T';
  return letters.join('');
}
