import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { readIfPresent, writeDurably } from '../../protocol/durable-file.ts';

export function secretPath(masterDir: string): string {
  return join(masterDir, 'secret');
}

export function readSecret(masterDir: string): string | undefined {
  return readIfPresent(secretPath(masterDir))?.trim();
}

/** The secret is the administrator's token, admits nodes, and signs tickets. */
export function makeSecret(path: string): string {
  const secret = randomBytes(32).toString('hex');
  writeDurably(path, `${secret}\n`);
  return secret;
}
