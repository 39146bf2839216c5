/**
 * What tasks take over from the driver's process, if their code can tell. It may hold secrets, so it
 * travels as a stored blob, which goes when its application ends, and never inside a plan.
 */
export interface Environment {
  argv: string[];
  variables: [name: string, value: string][];
  /** The names of the driver's other variables, so that a task which reads one can say so. */
  withheld: string[];
}

/** These describe a machine or a terminal, and so stay the node's. */
export const MACHINE_VARIABLE =
  /^(PATH|HOME|HOSTNAME|TMPDIR|TMP|TEMP|USER|LOGNAME|SHELL|SHLVL|(OLD)?PWD|_|TZ|LANG|LANGUAGE|(DFS|LC|LD|DYLD|XDG|SSH|SSL|UV|npm|TSX|ESBUILD)_.*|NODE(_(?!ENV$).*)?|(COLOR)?TERM(_.*)?|(FORCE|NO)_COLOR|CI|(https?|all|no)_proxy|(HTTPS?|ALL|NO)_PROXY)$/;

/** The locale that Node takes from these variables when it starts, as "de-DE". */
export function localeOf({ LC_ALL, LC_MESSAGES, LANG }: NodeJS.ProcessEnv): string {
  const [name] = (LC_ALL ?? LC_MESSAGES ?? LANG ?? 'C').split('.');
  return /^(C|POSIX)$/.test(name) ? 'en-US' : name.replaceAll('_', '-');
}
