import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { type REPLEval, type REPLServer, start } from 'node:repl';
import { PassThrough } from 'node:stream';
import { inspect } from 'node:util';
import { type ConnectOptions, connect } from '../../cluster/connect.ts';
import { RddContext } from '../../mapreduce/rdd/context.ts';
import { HyraxError } from '../../protocol/errors.ts';
import { note } from '../output.ts';

export async function runShell(options: ConnectOptions): Promise<void> {
  const sc = await connect(options);
  const isTerminal = Boolean(process.stdin.isTTY && process.stdout.isTTY);
  const script = isTerminal ? undefined : new PassThrough();
  if (isTerminal) note('sc is connected. Try: sc.range(10).map((x) => x * x).collect()');
  const repl = start({
    prompt: isTerminal ? 'hyrax> ' : '',
    input: script ?? process.stdin,
    output: process.stdout,
    terminal: isTerminal,
    useGlobal: true,
    ignoreUndefined: true,
    breakEvalOnSigint: isTerminal,
    writer: (value: unknown) => shown(value, isTerminal),
  });
  repl.on('SIGINT', () => RddContext.interrupt(sc));
  repl.context.sc = sc;
  awaitResults(repl);
  const exited = once(repl, 'exit');
  if (script) await Promise.race([feed(repl, script), exited]);
  await exited;
  await sc.close();
  process.exit();
}

/** Text of several lines, such as a plan, is meant to be read and not quoted. */
function shown(value: unknown, colors: boolean): string {
  if (value instanceof HyraxError) return value.message;
  return typeof value === 'string' && value.includes('\n')
    ? value
    : inspect(value, { colors, depth: 4 });
}

/** Shows what an action gives, and not a pending promise, even with no `await` in front. */
function awaitResults(repl: REPLServer): void {
  const evaluate = repl.eval;
  const awaiting: REPLEval = (code, context, file, done) =>
    evaluate.call(repl, code, context, file, (error, result) => {
      if (error || !(result instanceof Promise)) return done(error, result);
      result.then(
        (value) => done(null, value),
        (failure) => done(failure, undefined),
      );
    });
  Object.assign(repl, { eval: awaiting });
}

/** Piped lines go in one at a time. The REPL itself would not wait for one before the next. */
async function feed(repl: REPLServer, input: PassThrough): Promise<void> {
  let ready = (): void => {};
  repl.displayPrompt = () => ready();
  for await (const line of createInterface({ input: process.stdin })) {
    await new Promise<void>((resolve) => {
      ready = resolve;
      input.write(`${line}\n`);
    });
  }
  input.end();
}
