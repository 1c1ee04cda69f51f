import { decodeJwt } from "jose";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serve } from "../../src/index.js";
import { useBalancer } from "../support/balancer.js";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { hasServer, projectPath, useStore } from "../support/database.js";
import { useProvider } from "../support/provider.js";

const ACCOUNT = "Sign in with your account";

describe.skipIf(!hasBrowser || !hasServer)("the editor with a provider, on two instances behind TLS", () => {
  const db = useStore();
  const provider = useProvider({
    s1: { preferred_username: "clerk", groups: ["survey"] },
    s2: { preferred_username: "deputy", groups: ["survey"] },
    s3: { preferred_username: "visitor" },
  });
  const balancer = useBalancer();
  let services = [];
  beforeAll(async () => {
    provider.accept(balancer.url);
    const options = { port: 0, url: balancer.url, ...provider.options() };
    services = [await serve(db.store, options), await serve(db.store, options)];
    balancer.instances = services.map(({ url }) => url);
    await db.store.import("town", projectPath("seeds/parcels.geojson"));
    await db.store.grantUser("group:survey", { dataset: "town", role: "editor" });
  });
  afterAll(() => Promise.all(services.map((service) => service.close())));
  const openEditor = useBrowser(balancer);
  const open = () => openEditor("town", { hosts: [provider.url] });
  const enter = async (page, account) => {
    await page.getByLabel("Account").fill(account);
    await page.getByRole("button", { name: "Continue" }).click();
  };
  const expire = () => db.rows("UPDATE topostore._session SET expires = now()");

  test("a person signs in, loses nothing when the session ends in mid-work, and signs out", async () => {
    const dataset = await db.store.dataset("town");
    const { page, ...editor } = await open();
    const context = page.context();
    const inWindow = async () => (await Promise.all([context.waitForEvent("page"), editor.push(ACCOUNT)]))[0];
    await editor.see("You sign in at localhost");
    await editor.shoot("sso-sign-in");
    await editor.push(ACCOUNT);
    await enter(page, "s1");
    await editor.live();
    expect(page.url()).toMatch(/\?dataset=town#500045/);
    expect((await context.cookies(balancer.url)).filter(({ name }) => /topostore/.test(name))).toMatchObject([
      { name: "__Host-topostore_session", httpOnly: true, secure: true, sameSite: "Lax" },
    ]);

    await editor.select(45, 30, "parcels/5");
    await page.getByLabel("use", { exact: true }).fill("school");
    await editor.press("Escape");
    await editor.tool("A");
    await editor.click(20, -10, 40, -10, 40, -25);
    await expire();
    await editor.see("You are signed out");
    await editor.press("Enter");
    await editor.see("Your sign-in has ended");
    await editor.shoot("sso-expired");

    // The provider has forgotten the first person too, and another signs in.
    await context.clearCookies();
    await enter(await inWindow(), "s2");
    await editor.see("That is deputy, and this page is open for clerk.");
    expect((await dataset.log()).length).toBe(1);
    const popup = await inWindow();
    await Promise.all([popup.waitForEvent("close"), enter(popup, "s1")]);
    await editor.see("Saved:");
    await editor.live();
    expect(await dataset.log()).toMatchObject([{ author: "clerk", created: ["parcels/10"] }, {}]);
    await editor.press("V");
    await editor.select(45, 30, "parcels/5");
    expect(await page.getByLabel("use", { exact: true }).inputValue()).toBe("school");
    await editor.push("Save");
    await editor.see("Saved: Change");

    const cookies = await context.cookies(balancer.url);
    await editor.push("Sign out");
    await editor.see(ACCOUNT);
    await context.addCookies(cookies);
    await page.reload();
    await editor.push(ACCOUNT);
    await enter(page, "s3");
    await editor.see("You are signed in, but visitor has no role.");
    await editor.shoot("sso-no-rights");
  });

  test("expired, foreign and tampered tokens, a reused code and a provider that is down are each explained", async () => {
    const { page, ...editor } = await open();
    const login = () => page.goto(`${balancer.url}/auth/login`);
    const tampered = (token) =>
      token.replace(
        /\..*\./,
        `.${Buffer.from(JSON.stringify({ ...decodeJwt(token), sub: "s2" })).toString("base64url")}.`,
      );
    const faults = [
      [(token) => provider.sign({ ...decodeJwt(token), exp: 1e9 }), "has expired", '"exp"'],
      [(token) => provider.sign({ ...decodeJwt(token), iss: "https://other.example" }), "another issuer", '"iss"'],
      [(token) => provider.sign({ ...decodeJwt(token), aud: "payroll" }), "another audience", '"aud"'],
      [tampered, "not signed by the provider", "signature"],
    ];
    for (const [spoil, reason] of faults) {
      await page.getByLabel("Token").fill(await spoil(await provider.accessToken("s1")));
      await editor.push("Sign in");
      await editor.see(reason);
    }

    await editor.push(ACCOUNT);
    await editor.push("Refuse");
    await editor.see("the provider has not signed you in: <b>no</b>");
    await login();
    const attempts = (await page.context().cookies(balancer.url)).filter(({ name }) => /attempt/.test(name));
    await enter(page, "s1");
    await editor.live();
    await page.context().clearCookies({ name: /session$/, domain: "127.0.0.1" });
    await page.context().addCookies(attempts);
    await page.goto(editor.requests.findLast((url) => url.includes("/auth/callback?code=")));
    await editor.see("code has been used already");
    await editor.shoot("sso-reused");

    for (const [spoil, , reason] of faults) {
      provider.alterTokens = async (tokens) => Object.assign(tokens, { id_token: await spoil(tokens.id_token) });
      await page.goto(`${balancer.url}/auth/login?again=true`);
      await enter(page, "s1");
      await editor.see(new RegExp(`cannot be trusted.*${reason}`));
    }
    provider.state = "down";
    await login();
    await editor.see("the sign-in provider does not answer");
    await page.getByRole("link", { name: "Back to the editor" }).click();
    await editor.see(ACCOUNT);
  });
});
