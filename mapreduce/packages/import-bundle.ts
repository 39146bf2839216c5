import { randomUUID } from 'node:crypto';
import { copyFile, realpath, rm } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';

/** Gives a bundle the URL that it will have in stack traces, and the function that runs it. */
export async function prepareBundle(
  bundlePath: string,
): Promise<{ url: string; run(): Promise<Record<string, unknown>> }> {
  // Node takes a file for an ES module by its ending.
  const path = `${await realpath(bundlePath)}.${randomUUID()}.mjs`;
  const url = pathToFileURL(path).href;
  async function run(): Promise<Record<string, unknown>> {
    await copyFile(bundlePath, path);
    try {
      return await import(url);
    } finally {
      await rm(path);
    }
  }
  return { url, run };
}
