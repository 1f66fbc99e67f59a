import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { expect } from 'vitest';
import { findChromium } from './chromium.js';

export async function launchBrowser() {
  return chromium.launch({ ...(await findChromium()), args: ['--disable-gpu', '--disable-quic'] });
}

/** A page, and a list that gathers its console errors and any request that leaves the server. */
export async function openPage(browser, baseURL, options = {}) {
  const page = await browser.newPage({
    baseURL,
    viewport: { width: 1360, height: 900 },
    reducedMotion: 'reduce',
    ...options,
  });
  page.setDefaultTimeout(120_000);
  const problems = [];
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => request.url().startsWith(baseURL) || problems.push(`asked for ${request.url()}`));
  return { page, problems };
}

/** Waits until nothing is loading and every chart is drawn. */
export function settled(page) {
  return page.waitForFunction(
    () =>
      document.querySelector('h1') &&
      !document.querySelector('.loading, [aria-busy=true]') &&
      [...document.querySelectorAll('.chart')].every((chart) => chart.querySelector('svg path, canvas')),
  );
}

export async function seriousFindings(page) {
  await settled(page);
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'] }));
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
}

export const card = (page, title) => page.getByRole('region', { name: title, exact: true });

/** The labelled values of a card. */
export function factsOf(region) {
  return region
    .locator('dl > div')
    .evaluateAll((facts) =>
      Object.fromEntries(facts.map((fact) => [...fact.children].map((part) => part.textContent))),
    );
}

/** Waits until a card has these labelled values. */
export const shows = (region, facts) => expect.poll(() => factsOf(region), { timeout: 120_000 }).toMatchObject(facts);
