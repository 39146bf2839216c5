export interface Frame {
  /** What V8 calls the function, such as "parse" or "new Point". */
  callee: string | undefined;
  script: string;
  /** From one, as is the column. */
  line: number;
  column: number;
}

const FRAME = /^\s+at (?:async )?(?:(.+?) \((.+):(\d+):(\d+)\)|(.+):(\d+):(\d+))$/;

/** The frames of whatever was thrown that have a position, innermost first. */
export function framesOf(error: unknown): Frame[] {
  const stack = (error as { stack?: unknown } | null | undefined)?.stack;
  if (typeof stack !== 'string') return [];
  return stack.split('\n').flatMap((text) => {
    const match = FRAME.exec(text);
    if (!match) return [];
    const callee: string | undefined = match[1];
    const [script, line, column] = match.slice(callee === undefined ? 5 : 2);
    return { callee, script, line: Number(line), column: Number(column) };
  });
}
