import { InvalidArgumentError } from 'commander';

/** Gathers the values of a `KEY=VALUE` option that may be repeated. */
export function addPair(text: string, pairs: [string, string][] = []): [string, string][] {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as KEY=VALUE.');
  return [...pairs, [text.slice(0, at), text.slice(at + 1)]];
}
