import { Router } from 'express';
import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { bearerToken } from '../../base/http/http-server.ts';
import { VERSION } from '../../base/package.ts';

export type Sample = [labels: Record<string, string>, value: number];

/** A name that ends in `_total` is a counter, and any other a gauge. */
export type Metric = [name: string, help: string, value: number | Sample[]];

/** Serves `/metrics` to the tokens that `admit` does not throw at. Values are read at each scrape. */
export function metricsRoute(
  admit: (token: string) => unknown,
  read: () => Promise<Metric[]>,
): Router {
  const ofProcess = new Registry();
  collectDefaultMetrics({ register: ofProcess });
  const build: Metric = ['build_info', 'The version that runs', [[{ version: VERSION }, 1]]];

  return Router().get('/metrics', async (request, response) => {
    await admit(bearerToken(request));
    const own = new Registry();
    for (const [name, help, value] of [build, ...(await read())]) {
      const samples: Sample[] = typeof value === 'number' ? [[{}, value]] : value;
      if (samples.length === 0) continue;
      const labelNames = Object.keys(samples[0][0]);
      const Kind = name.endsWith('_total') ? Counter : Gauge;
      const metric = new Kind({ name: `hyrax_${name}`, help, labelNames, registers: [own] });
      for (const [labels, amount] of samples) metric.inc(labels, amount);
    }
    const all = Registry.merge([own, ofProcess]);
    response.setHeader('content-type', all.contentType).end(await all.metrics());
  });
}
