import axe from 'axe-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../../bench/chromium.ts';
import { startUi } from '../../bench/ui-process.ts';

const PHONE = { width: 375, height: 720 };
export const LAPTOP = { width: 1280, height: 800 };

/**
 * Gives a function that starts the built command on a project, and opens its URL. The test fails if the page throws,
 * breaks its Content-Security-Policy, or asks for anything from elsewhere.
 */
export function visitor() {
  let browser: Awaited<ReturnType<typeof launchChromium>>;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  return async ({ dir }) => {
    const ui = await startUi(dir);
    const { origin } = new URL(ui.url);
    const context = await browser.newContext({ viewport: LAPTOP, baseURL: origin });
    const page = await context.newPage();
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on('console', (line) => /Content.Security|Trusted/i.test(line.text()) && faults.push(line.text()));
    page.on('request', (request) => request.url().startsWith(origin) || faults.push(request.url()));
    onTestFinished(async () => {
      await context.close();
      expect(await ui.stop()).toBe(0);
      expect(faults).toEqual([]);
    });
    await page.goto(ui.url);

    const settled = () => page.locator('main:has(h1):not(:has(.skeleton, .spinner))').waitFor();
    const dialog = page.getByRole('dialog');
    return {
      browser,
      ui,
      page,
      dialog,
      settled,
      sees: (text, within = page) => within.getByText(text).first().waitFor(),
      press: (name, within = page) => within.getByRole('button', { name, exact: true }).click(),
      follow: (name) => page.getByRole('link', { name }).first().click(),
      /** As on coming back to the window. */
      comeBack: () => page.evaluate(() => dispatchEvent(new Event('focus'))),
      async rewrite(ddl) {
        await page.getByRole('textbox', { name: 'New definition' }).click();
        await page.keyboard.press('ControlOrMeta+a');
        await page.keyboard.insertText(ddl);
      },
      editor: page.getByRole('textbox', { name: 'New definition' }),

      /** Has axe look at the page as it stands, at both widths and in both schemes. */
      async audit() {
        for (const [viewport, colorScheme] of [
          [PHONE, 'light'],
          [PHONE, 'dark'],
          [LAPTOP, 'dark'],
          [LAPTOP, 'light'],
        ] as const) {
          await page.setViewportSize(viewport);
          await page.emulateMedia({ colorScheme });
          await settled();
          await page.evaluate(`window.axe || (() => { ${axe.source} })(); 0`);
          const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'] }));
          const found = violations.flatMap(({ id, nodes }) =>
            nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
          );
          const where = `${page.url()}, ${viewport.width} wide, ${colorScheme}`;
          expect(found, where).toEqual([]);
          expect(await page.evaluate(() => document.documentElement.scrollWidth), where).toBeLessThanOrEqual(
            viewport.width,
          );
        }
      },
    };
  };
}
