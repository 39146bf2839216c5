import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { readIfPresent, writeDurably } from '../../base/disk/durable-file.ts';
import { HyraxError } from '../../protocol/errors.ts';

const MIN_SECRET_LENGTH = 16;

export function secretPath(masterDir: string): string {
  return join(masterDir, 'secret');
}

export function readSecret(masterDir: string): string | undefined {
  return readIfPresent(secretPath(masterDir))?.trim();
}

/** The secret is the administrator's token, admits nodes, and signs tickets. */
export function makeSecret(path: string, secret = randomBytes(32).toString('hex')): string {
  writeDurably(path, `${secret}\n`);
  return secret;
}

/** The secret in a master's folder, which is made at the first start. */
export function ownSecret(masterDir: string): string {
  const path = secretPath(masterDir);
  const secret = readSecret(masterDir) ?? makeSecret(path);
  checkSecret(secret, `Remove ${path}`);
  return secret;
}

export function checkSecret(secret: string, remedy: string): void {
  if (secret.length >= MIN_SECRET_LENGTH && /^[!-~]+$/.test(secret)) return;
  throw new HyraxError(
    'EINVAL',
    `a cluster's secret needs at least ${MIN_SECRET_LENGTH} ASCII characters and no spaces. ${remedy}, and one is made`,
  );
}
