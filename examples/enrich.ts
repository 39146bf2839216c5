// Adds to each order, a line of JSON, the customer that GET SERVICE_URL/customers/ID gives.
//   dfs run examples/enrich.ts ORDERS SERVICE_URL OUTPUT
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'hyrax';

const [orders, service, output] = process.argv.slice(2);
if (!orders || !service || !output) {
  console.error('Usage: dfs run enrich.ts ORDERS SERVICE_URL OUTPUT');
  process.exit(255);
}

const TRIES = 3;

// An error would run the whole task again, so a busy service is first asked again here.
async function fetchCustomer(id: string): Promise<unknown> {
  const url = `${service}/customers/${encodeURIComponent(id)}`;
  for (let tries = 1; ; tries++) {
    const response = await fetch(url, { signal: AbortSignal.timeout(10_000) });
    const body = await response.text();
    if (response.ok) return JSON.parse(body);
    if (response.status === 404) return null;
    const isBusy = response.status === 429 || response.status >= 500;
    if (!isBusy || tries === TRIES) throw new Error(`${url} answered ${response.status}`);
    await sleep(100 * 2 ** tries);
  }
}

const sc = await connect();

await sc
  .textFile(orders)
  .filter((line) => line !== '')
  .map((line) => JSON.parse(line) as { customerId: string })
  // The service gets up to 8 requests at once from each slot of the cluster.
  .mapAsync(async (order) => ({ ...order, customer: await fetchCustomer(order.customerId) }), {
    concurrency: 8,
  })
  .saveAsTextFile(output);

await sc.close();
