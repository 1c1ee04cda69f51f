import { PassThrough } from "node:stream";
import { decodeJwt, UnsecuredJWT } from "jose";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serve } from "../../src/index.js";
import { hasServer, useStore } from "../support/database.js";
import { useProvider } from "../support/provider.js";
import { call, listen, useService } from "../support/service.js";

/** The address that a proxy would have. Nothing is sent there: the tests hand each request to an instance. */
const [ORIGIN, ROOT] = ["https://gis.example", "https://gis.example/maps"];
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const cookiesOf = (lines = []) => lines.map((line) => line.split(";")[0]).join("; ");
const deletion = (key) => ({ operations: [{ op: "delete", feature: `parcels/${key}` }] });

describe.skipIf(!hasServer)("signing in", () => {
  const db = useStore();
  const people = {
    s1: { preferred_username: "clerk", groups: ["survey"] },
    s2: { preferred_username: "visitor", groups: [] },
  };
  const provider = useProvider(people);
  const plain = useService(db);
  const log = new PassThrough({ highWaterMark: 2 ** 24 });
  const services = [];
  const start = async (options = {}) => {
    services.push(await serve(db.store, { port: 0, url: ROOT, log, ...provider.options(), ...options }));
    return services.at(-1).url;
  };
  let [one, two, name, home, dataset] = [];
  beforeAll(async () => {
    provider.accept(ROOT);
    [one, two] = [await start({ cors: ["https://other.gis.example"] }), await start()];
    ({ name, home, dataset } = await plain.parcels());
  });
  afterAll(() => Promise.all(services.map((service) => service.close())));
  const me = (headers, url = two) => call(url, "GET", "/me", undefined, headers);

  /** Goes to the provider as a browser would, and stops before the way back. */
  async function visit(account, { view = "", at = one } = {}) {
    const begun = await call(at, "GET", `/auth/login?${new URLSearchParams({ view })}`);
    const jar = [];
    let next = begun.headers.location;
    while (next.startsWith(provider.url)) {
      const form = next.includes("/interaction/") && { method: "POST", body: new URLSearchParams({ account }) };
      const { headers } = await fetch(next, { redirect: "manual", headers: { cookie: cookiesOf(jar) }, ...form });
      jar.unshift(...headers.getSetCookie());
      next = new URL(headers.get("location"), next).href;
    }
    return { begun, path: next.slice(ROOT.length), cookie: cookiesOf(begun.headers["set-cookie"]) };
  }
  const comeBack = ({ path, cookie }, at = two) => call(at, "GET", path, undefined, { cookie });
  const sessionOf = ({ headers }) => ({ cookie: cookiesOf(headers["set-cookie"].slice(-1)) });
  const signIn = async (account) => sessionOf(await comeBack(await visit(account)));

  test("a provider closes a service that has no users, and signing in gives no rights", async () => {
    expect((await me({})).status).toBe(401);
    const refused = await me(await signIn("s1"));
    expect([refused.status, refused.json.message]).toEqual([403, "clerk has no role"]);
    expect(await db.store.users()).toMatchObject([{ name: "clerk", issuer: provider.url, subject: "s1", grants: [] }]);
    await db.store.grantUser("group:survey", { dataset: name, role: "editor" });
  });

  test("it begins on one instance and ends on another, and signing out ends the session and its stream on both", async () => {
    const visited = await visit("s1", { view: "?dataset=a#1,2,3" });
    expect(new URL(visited.begun.headers.location).searchParams.get("code_challenge_method")).toBe("S256");
    const back = await comeBack(visited);
    expect([back.status, back.headers.location]).toEqual([303, `${ROOT}/?dataset=a#1,2,3`]);
    expect(back.headers["set-cookie"].at(-1)).toMatch(
      /^__Secure-topostore_session=[\w-]{43}; Path=\/maps; Max-Age=28800; HttpOnly; SameSite=Lax; Secure$/,
    );
    const own = { ...sessionOf(back), origin: ORIGIN };
    const { ended } = await listen(`${two}${home}/events`, own);
    expect((await call(one, "POST", `${home}/changesets`, deletion(1), own)).status).toBeLessThan(300);
    expect((await dataset.log())[0].author).toBe("clerk");

    const secret = own.cookie.split("=")[1];
    expect((await me(bearer(secret))).status).toBe(401);
    expect((await call(one, "POST", "/auth/logout", undefined, own)).status).toBe(204);
    expect([await ended, (await me(own)).json.message]).toEqual(["ended", "this session has ended"]);
    const kept = log.read() + JSON.stringify(await db.rows("SELECT * FROM topostore._session"));
    for (const hidden of [secret, /code=([^&]+)/.exec(visited.path)[1]]) expect(kept).not.toContain(hidden);
  });

  test("a session counts only for the editor's own page, and for the user whose page that is", async () => {
    const session = await signIn("s1");
    const strangers = [
      { origin: "https://other.gis.example" },
      { origin: "http://gis.example", host: "gis.example" },
      { "sec-fetch-site": "same-site" },
      { "sec-fetch-site": "cross-site" },
    ];
    for (const stranger of strangers) expect((await me({ ...session, ...stranger }, one)).status).toBe(403);
    for (const stranger of [...strangers, {}])
      for (const path of [`${home}/changesets`, "/auth/logout"])
        expect((await call(one, "POST", path, deletion(2), { ...session, ...stranger })).status).toBe(403);
    expect((await me({ ...session, "topostore-editor": "user=clerk" })).status).toBe(200);
    const other = await me({ ...session, "topostore-editor": "user=visitor" });
    expect([other.status, other.headers["www-authenticate"]]).toEqual([401, "Bearer"]);
  });

  test("a code serves once, in the browser that asked for it, and leads nowhere but to the editor", async () => {
    const [first, second] = [await visit("s1", { view: "//elsewhere.example" }), await visit("s1")];
    const stolen = second.path.replace(/code=[^&]+/, /code=[^&]+/.exec((await visit("s2")).path)[0]);
    expect((await comeBack(first)).headers.location).toBe(`${ROOT}/`);
    for (const [attempt, reason] of [
      [first, "has been used already"],
      [{ ...second, cookie: "" }, "not begun in this browser"],
      [{ ...second, cookie: first.cookie }, "not begun in this browser"],
      [{ ...second, path: stolen }, "for another sign-in"],
      [{ ...second, path: second.path.replace(/iss=[^&]+/, "iss=other") }, "cannot be trusted"],
    ]) {
      const { status, json, headers } = await comeBack(attempt);
      expect([status, json.code, json.message]).toEqual([403, "sign-in-refused", expect.stringContaining(reason)]);
      expect(String(headers["set-cookie"])).not.toContain("session=");
    }
    const cookie = [..."abcdef"].map((state) => `__Secure-topostore_attempt_${state}=x`).join("; ");
    const crowded = await call(one, "GET", "/auth/login", undefined, { cookie });
    expect(cookiesOf(crowded.headers["set-cookie"])).toMatch(/^\S+_a=; \S+_b=; \S+=\S+$/);
    const wrong = await comeBack(await visit("s1"), await start({ oidcSecret: "wrong" }));
    expect(wrong.json.message).toBe("the provider does not accept this service as its client");
  });

  test("bearer tokens are checked for issuer, audience, signature and expiry", async () => {
    const token = await provider.accessToken("s1");
    const claims = decodeJwt(token);
    const [header, , signature] = token.split(".");
    const payload = Buffer.from(JSON.stringify({ ...claims, sub: "s2" })).toString("base64url");
    const first = await Promise.all([me(bearer(token), one), me({ authorization: `Basic ${btoa(`qgis:${token}`)}` })]);
    expect(first.map(({ json }) => [json.name, json.role])).toEqual(Array(2).fill(["clerk", "editor"]));
    for (const [bad, reason] of [
      [await provider.sign({ ...claims, exp: claims.iat - 1 }), "has expired"],
      [await provider.sign({ ...claims, exp: claims.iat - 3600 }), "has expired"],
      [await provider.sign({ ...claims, exp: undefined }), 'has no valid claim "exp"'],
      [await provider.sign({ ...claims, nbf: claims.iat + 300 }), "is not valid yet"],
      [await provider.sign({ ...claims, iss: "https://other.example" }), "is from another issuer"],
      [await provider.accessToken("s1", { audience: "payroll" }), "is for another audience"],
      [await provider.sign({ ...claims, sub: undefined }), "names nobody"],
      [await provider.sign({ ...claims, scope: undefined, nonce: "n" }), "is not an access token"],
      [await provider.sign(claims, true), "is not signed by the provider"],
      [`${header}.${payload}.${signature}`, "is not signed by the provider"],
      [new UnsecuredJWT(claims).encode(), "is not signed by the provider"],
      ["a.b.c", "is not signed by the provider"],
    ]) {
      const { status, json } = await me(bearer(bad));
      expect([status, json.message]).toEqual([401, `this token ${reason}`]);
    }
    expect((await me(bearer(token), plain.url)).status).toBe(401);

    const other = await start({ oidcAudience: "api", oidcGroupsClaim: "realm.roles" });
    const nested = await provider.sign({ ...claims, aud: ["api"], groups: [], realm: { roles: ["survey"] } });
    expect([(await me(bearer(nested), other)).status, (await me(bearer(token), other)).status]).toEqual([200, 401]);
  });

  test("a person is known by their subject, and gets no name that is or was another's", async () => {
    await db.store.addUser("boss", { role: "admin" });
    await db.store.addUser("former", { role: "admin" });
    await db.store.dropUser("former");
    await db.store.addPerson("early", { issuer: provider.url, subject: "s3", role: "viewer" });
    const claims = { ...decodeJwt(await provider.accessToken("s2")) };
    const as = async (sub, preferred_username) =>
      (await me(bearer(await provider.sign({ ...claims, sub, preferred_username })))).json;
    expect(await as("s3", "boss")).toMatchObject({ name: "early", role: "viewer" });
    for (const [sub, wanted, given] of [
      ["s4", "Boss", "Boss (2)"],
      ["s5", "boss", "boss (3)"],
      ["s6", "former", "former (2)"],
      ["s7", "group:survey", "group-survey"],
      ["s8", "\u202e\n", "s8"],
      ["s4", "early", "Boss (2)"],
    ])
      expect((await as(sub, wanted)).message).toBe(`${given} has no role`);
  });

  test("a session ends with its time, and with its person", async () => {
    const brief = await start({ sessionHours: 1 / 3600 });
    const session = sessionOf(await comeBack(await visit("s1"), brief));
    expect(await (await listen(`${one}${home}/events`, session)).ended).toBe("ended");
    expect((await me(session)).json.message).toBe("this session has ended");

    const visitor = await signIn("s2");
    expect(await db.rows("SELECT * FROM topostore._session WHERE expires < now()")).toEqual([]);
    await db.store.grantUser("visitor", { dataset: name, role: "viewer" });
    expect((await me(visitor)).status).toBe(200);
    await db.store.dropUser("visitor");
    expect((await me(visitor)).status).toBe(401);
  });

  test.each(process.env.FULL ? ["down", "silent"] : ["down"])(
    "a provider that is %s is named as the cause, and tokens and sessions go on",
    async (state) => {
      const { token } = await db.store.addUser(`robot ${state}`, { role: "viewer" });
      const [session, access, visited] = [await signIn("s1"), await provider.accessToken("s1"), await visit("s1")];
      provider.state = state;
      const fresh = await start();
      const waiting = Promise.all([call(one, "GET", "/auth/login"), comeBack(visited), me(bearer(access), fresh)]);
      expect([(await me(bearer(token), fresh)).status, (await me(session, fresh)).status]).toEqual([200, 200]);
      expect((await waiting).map(({ status, json }) => [status, json.code])).toEqual(
        Array(3).fill([503, "provider-unavailable"]),
      );
      provider.state = "up";
      expect((await me(bearer(access), fresh)).status).toBe(200);
    },
  );

  test("settings that would be unsafe are refused", async () => {
    for (const [options, reason] of [
      [{ oidcClientId: undefined }, "needs a provider and a client"],
      [{ oidcIssuer: "http://id.example" }, "cannot be an issuer"],
      [{ oidcIssuer: `${provider.url}/.well-known/openid-configuration` }, "more than a host and a path"],
      [{ sessionHours: 0 }, "sessionHours"],
    ])
      await expect(start(options)).rejects.toThrow(reason);
    const unplaced = await start({ url: undefined });
    const proxied = await call(unplaced, "GET", "/auth/login", undefined, { "x-forwarded-proto": "https" });
    expect([proxied.status, proxied.json.hint]).toEqual([400, expect.stringContaining("--url")]);
    expect((await plain.get("/auth")).json).toEqual({ provider: null, login: null });
  });
});
