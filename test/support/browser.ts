import { join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { findChromium } from "../../scripts/chromium.mjs";

const executablePath = findChromium();

export const hasBrowser = Boolean(executablePath) || Boolean(process.env.TEST_REQUIRE_SERVER);

const [WIDTH, HEIGHT] = [1280, 800];

/** With SCREENSHOTS set to a folder, each state that a test names is saved there. */
export function useBrowser(http) {
  let browser = null;
  const troubles = [];
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  });
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close();
    expect(troubles.splice(0)).toEqual([]);
  });
  afterAll(() => browser?.close());

  /** Each editor is a browser of its own. Positions are from `origin`, at `scale` units a pixel. */
  return async function openEditor(
    dataset,
    { origin = [500_000, 5_000_000], middle = [45, 30], scale = 0.2, url = http.url, hosts = [] } = {},
  ) {
    const context = await browser.newContext({ viewport: { width: WIDTH, height: HEIGHT }, ignoreHTTPSErrors: true });
    const page = await context.newPage();
    page.setDefaultTimeout(20_000);
    const requests = [];
    page.on("pageerror", (error) => troubles.push(error.message));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && troubles.push(message.text()));
    page.on("request", (request) => {
      requests.push(request.url());
      if (![url, "data:", ...hosts].some((start) => request.url().startsWith(start))) troubles.push(request.url());
    });
    const view = `#${origin[0] + middle[0]},${origin[1] + middle[1]},${scale}`;
    await page.goto(dataset ? `${url}/?dataset=${dataset}${view}` : url);
    const pixel = (x, y) => [WIDTH / 2 + (x - middle[0]) / scale, HEIGHT / 2 - (y - middle[1]) / scale];
    const editor = {
      page,
      requests,
      live: () => page.getByText("Live", { exact: true }).waitFor(),
      see: (text) => page.getByText(text).locator("visible=true").first().waitFor(),
      press: (key) => page.keyboard.press(key),
      push: (name) => page.getByRole("button", { name, exact: true }).click(),
      async tool(key) {
        await editor.press(key);
        await page.locator('.map[data-linework="ready"]').waitFor();
      },
      async click(...xy) {
        for (let i = 0; i < xy.length; i += 2) {
          await page.mouse.move(...pixel(xy[i], xy[i + 1]), { steps: 2 });
          await page.mouse.click(...pixel(xy[i], xy[i + 1]));
        }
      },
      async select(x, y, name) {
        await editor.click(x, y);
        await page.getByRole("heading", { name }).waitFor();
      },
      async drag(x, y, toX, toY) {
        await page.mouse.move(...pixel(x, y), { steps: 2 });
        await page.mouse.down();
        await page.mouse.move(...pixel(toX, toY), { steps: 4 });
        await page.mouse.up();
      },
      /** Red, green, blue and opacity of the data that is drawn there. */
      colourAt: (x, y) =>
        page.evaluate(
          ([left, top]) => [
            ...(document.querySelector(".map canvas")?.getContext("2d").getImageData(left, top, 1, 1).data ?? [
              0, 0, 0, 0,
            ]),
          ],
          pixel(x, y),
        ),
      async drop(files) {
        const dataTransfer = await page.evaluateHandle(
          (given) => {
            const transfer = new DataTransfer();
            for (const [name, bytes] of given) transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
          },
          Object.entries(files).map(([name, content]) => [name, [...Buffer.from(content)]]),
        );
        await page.dispatchEvent("body", "dragover", { dataTransfer });
        await editor.shoot("dropping");
        await page.dispatchEvent("body", "drop", { dataTransfer });
      },
      async shoot(name) {
        if (!process.env.SCREENSHOTS) return;
        await page.waitForTimeout(700);
        await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
        await page.setViewportSize({ width: 1920, height: 1080 });
        await page.waitForTimeout(700);
        await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-wide.png`) });
        await page.setViewportSize({ width: WIDTH, height: HEIGHT });
        await page.waitForTimeout(300);
      },
      pixel,
    };
    return editor;
  };
}
