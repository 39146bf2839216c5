// Real Chromium. With HYRAX_SCREENSHOTS set to a folder, each view is also saved there as pictures.
import { join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import type { TestCluster } from '../support/cluster.ts';

const WIDE = { width: 1360, height: 860 };
const NARROW = { width: 390, height: 800 };

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
});
afterAll(() => browser.close());

/** A fresh browser profile. Its test fails if the page throws, breaks its policy or calls outside. */
export async function openPage(link: string, masters = [new URL(link).origin]) {
  const context = await browser.newContext({ viewport: WIDE, colorScheme: 'light' });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(String(error)));
  page.on('console', (message) => {
    if (/Content Security Policy|Trusted/.test(message.text())) faults.push(message.text());
  });
  page.on('request', (request) => {
    if (!masters.includes(new URL(request.url()).origin)) faults.push(request.url());
  });
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  await page.goto(link);
  return page;
}

export async function signIn(cluster: TestCluster, token?: string) {
  const { stdout } = await cluster.dfs(['ui'], { env: { DFS_TOKEN: token } });
  const page = await openPage(stdout.trim());
  await page.getByRole('region', { name: 'Nodes', exact: true }).waitFor();
  return page;
}

export function see(page: Page, text: string | RegExp) {
  return page.getByText(text).first().waitFor();
}

export function panel(page: Page, name: string) {
  return page.getByRole('region', { name, exact: true });
}

export function press(page: Page, name: string | RegExp) {
  return page.getByRole('button', { name, exact: true }).click();
}

export function follow(page: Page, name: string | RegExp) {
  return page.getByRole('link', { name, exact: true }).first().click();
}

/** Checks that a view fits a phone without scrolling sideways, and takes its pictures if asked to. */
export async function behold(page: Page, name: string) {
  const folder = process.env.HYRAX_SCREENSHOTS;
  const shoot = (look: string) =>
    folder &&
    page.screenshot({
      path: join(folder, `${name}-${look}.png`),
      fullPage: true,
      animations: 'disabled',
    });
  await shoot('light');
  await page.emulateMedia({ colorScheme: 'dark' });
  await shoot('dark');
  await page.emulateMedia({ colorScheme: 'light' });
  await page.setViewportSize(NARROW);
  await shoot('narrow');
  expect(await page.evaluate('document.documentElement.scrollWidth'), name).toBe(NARROW.width);
  await page.setViewportSize(WIDE);
}
