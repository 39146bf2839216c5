import { createInterface } from 'node:readline';

/** Answers each line of standard input, which names a request and its arguments, with one line. */
export async function serve(
  requests: Record<string, (...args: string[]) => Promise<unknown>>,
): Promise<void> {
  for await (const line of createInterface(process.stdin)) {
    const [name, ...args] = line.split('\t');
    console.log(String((await requests[name](...args)) ?? 'done'));
  }
}
