import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../base/package.ts';

export function blocksOf(page: string) {
  const markdown = readFileSync(join(PACKAGE_ROOT, page), 'utf8');
  return Array.from(markdown.matchAll(/^```(\w*)\n(.*?)^```$/gms), ([, language, text]) => ({
    language,
    text,
  }));
}

/** The tutorial's samples, or what it says that they print, one after another. */
export function tutorialBlocks(wanted: 'ts' | 'text') {
  return blocksOf('docs/tutorial.md')
    .flatMap(({ language, text }) => (language === wanted ? text : []))
    .join('');
}
