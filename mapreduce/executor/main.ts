// The executor process: the only place where user code runs. Its arguments are its node's pid and,
// if it was started in another locale, the node's own LC_ALL.
import { Worker } from 'node:worker_threads';
import type { TaskOutcome } from '../../protocol/jobs.ts';
import { Library } from './library.ts';
import { runTask } from './run-task.ts';
import type { TaskOrder } from './task-order.ts';

const [, , nodePid, nodeLocale] = process.argv;
if (nodeLocale) process.env.LC_ALL = nodeLocale;
else if (nodeLocale === '') delete process.env.LC_ALL;

// Until user code has run, nothing can keep this thread from hearing that its node has gone.
process.once('message', () => {
  new Worker(new URL('./watchdog.js', import.meta.url), {
    workerData: Number(nodePid),
    execArgv: [],
  }).unref();
});

// User code must not take the channel to the worker for its own.
const answer = (process.send as NonNullable<typeof process.send>).bind(process);
process.send = undefined;

let library: Library | undefined;
let interrupt: ((error: unknown) => void) | undefined;

process.on('message', async (order: TaskOrder) => {
  library ??= new Library(order);
  const interrupted = new Promise<never>((_, reject) => {
    interrupt = reject;
  });
  const outcome: TaskOutcome = await runTask(order, library, interrupted);
  interrupt = undefined;
  answer({ outcome });
});

// An error in a timer or in a promise that nobody awaits fails the task that is running.
process.on('uncaughtException', (error) => (interrupt ? interrupt(error) : process.exit(1)));
process.on('disconnect', () => process.kill(-process.pid, 'SIGKILL'));
