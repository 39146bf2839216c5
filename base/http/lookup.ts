import { lookup as askSystem } from 'node:dns';
import type { LookupFunction } from 'node:net';

/** Names that the system did not know, each with the time until which it is not asked again. */
const unknown = new Map<string, number>();
const REMEMBERED_MS = 10_000;

/**
 * As the system's, but a name under `.localhost` that it does not know means loopback, as RFC 6761
 * has it. So one address can name a container from inside its network, and from its host.
 */
export const lookup: LookupFunction = (name, options, done) => {
  if (!name.endsWith('.localhost')) return askSystem(name, options, done);
  if (performance.now() < (unknown.get(name) ?? 0)) return askSystem('127.0.0.1', options, done);
  askSystem(name, options, (error, address, family) => {
    if (!error) return done(null, address, family);
    unknown.set(name, performance.now() + REMEMBERED_MS);
    askSystem('127.0.0.1', options, done);
  });
};
