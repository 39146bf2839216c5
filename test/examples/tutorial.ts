import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../protocol/package.ts';

/** The tutorial's samples, or what it says that they print, one after another. */
export function tutorialBlocks(language: 'ts' | 'text') {
  const page = readFileSync(join(PACKAGE_ROOT, 'docs/tutorial.md'), 'utf8');
  return [...page.matchAll(/^```(\w+)\n(.*?)^```$/gms)]
    .flatMap(([, marked, text]) => (marked === language ? text : []))
    .join('');
}
