// A thread that ends the executor when its node has died, even if user code never yields.
import { workerData } from 'node:worker_threads';

const CHECK_MS = 200;

setInterval(() => {
  if (process.ppid !== workerData) process.kill(-process.pid, 'SIGKILL');
}, CHECK_MS);
