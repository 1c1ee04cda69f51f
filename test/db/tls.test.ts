import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { findPostgres, startPostgres } from "../../scripts/postgres.mjs";
import { Database } from "../../src/db/database.js";
import { open, serve } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { projectPath, scratchFile } from "../support/database.js";
import { call } from "../support/service.js";

const bin = findPostgres();
const FOLDER = dirname(scratchFile("certificates"));
const at = (name) => join(FOLDER, name);
const TRANSPORT =
  "SELECT CASE WHEN ssl THEN 'tls' ELSE 'plain' END AS transport FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
const HBA = `
  local all all trust
  hostssl all encrypted 127.0.0.1/32 trust
  hostnossl all unencrypted 127.0.0.1/32 trust
  hostssl all certified 127.0.0.1/32 cert
  host all salted 127.0.0.1/32 scram-sha-256
  host all clear 127.0.0.1/32 password
  host all postgres 127.0.0.1/32 trust`;

function makeCertificates() {
  const openssl = (line) => execFileSync("openssl", line.split(" "), { cwd: FOLDER, stdio: "pipe" });
  const certify = (file, name, more = "") =>
    openssl(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${file}.key -out ${file}.crt -subj /CN=${name}${more}`,
    );
  certify("root", "root");
  certify("stranger", "stranger");
  // The server's address is only in the common name, where libpq finds it and Node does not.
  certify("server", "127.0.0.1", " -CA root.crt -CAkey root.key");
  certify("client", "certified", " -CA root.crt -CAkey root.key");
  openssl("pkey -in client.key -aes256 -passout pass:a+b -out locked.key");
  writeFileSync(at("index"), "");
  writeFileSync(at("ca.conf"), "[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=9");
  const authority = "ca -config ca.conf -cert root.crt -keyfile root.key";
  openssl(`${authority} -gencrl -out empty.crl`);
  openssl(`${authority} -revoke server.crt`);
  openssl(`${authority} -gencrl -out revoked.crl`);
  const homes = {
    trusting: { "root.crt": "root.crt" },
    mistrusting: { "root.crt": "stranger.crt" },
    revoking: { "root.crt": "root.crt", "root.crl": "revoked.crl" },
    known: { "postgresql.crt": "client.crt", "postgresql.key": "client.key" },
  };
  for (const key of ["client.key", "locked.key"]) chmodSync(at(key), 0o600);
  for (const [home, files] of Object.entries(homes)) {
    mkdirSync(at(`${home}/.postgresql`), { recursive: true });
    for (const [name, source] of Object.entries(files)) copyFileSync(at(source), at(`${home}/.postgresql/${name}`));
  }
}

async function transportOf(url) {
  const database = new Database(url);
  return (await database.query<{ transport: string }>(TRANSPORT, []).finally(() => database.close()))[0].transport;
}

const psql = (url, query) =>
  spawnSync(join(bin, "psql"), ["-XAtw", url, "-c", query], { encoding: "utf8" }).stdout.trim() || "refused";

describe.skipIf(!bin)("a server with its own certificate", () => {
  const servers = { tls: undefined, plain: undefined };
  const urlOf = ({ user = "postgres", host = "127.0.0.1", server = "tls" }, ...query) =>
    `postgres://${user}@${host}:${new URL(servers[server].url).port}/postgres?${query.filter(Boolean).join("&")}`;

  beforeAll(async () => {
    makeCertificates();
    const files = Object.fromEntries(
      ["server.crt", "server.key", "root.crt"].map((name) => [name, readFileSync(at(name))]),
    );
    const settings = { fsync: "off", ssl: "on", ssl_ca_file: "root.crt" };
    servers.tls = await startPostgres(bin, settings, undefined, { ...files, "pg_hba.conf": HBA });
    servers.plain = await startPostgres(bin, { fsync: "off" });
    const roles = ["encrypted", "unencrypted", "certified", "salted", "clear"];
    psql(servers.tls.url, roles.map((role) => `CREATE ROLE ${role} LOGIN SUPERUSER PASSWORD 'secret';`).join(""));
  });
  afterAll(() => {
    for (const server of Object.values(servers)) server?.stop();
  });
  afterEach(() => vi.unstubAllEnvs());

  function enter({ home = "nobody", env = {} }) {
    for (const [name, value] of Object.entries({ HOME: at(home), ...env })) vi.stubEnv(name, value);
  }

  const MODES = [undefined, "disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
  const [T, P, X] = ["tls", "plain", "refused"];
  const ROOT = `sslrootcert=${at("root.crt")}`;
  const CLIENT = `sslcert=${at("client.crt")}&sslkey=`;

  test.each([
    ["no root certificate", {}, [T, P, P, T, T, X, X]],
    ["a server without TLS", { server: "plain", query: ROOT }, [P, P, P, P, X, X, X]],
    ["sslrootcert", { query: ROOT }, [T, P, P, T, T, T, T]],
    ["PGSSLROOTCERT", { env: { PGSSLROOTCERT: at("root.crt") } }, [T, P, P, T, T, T, T]],
    ["the usual root file", { home: "trusting" }, [T, P, P, T, T, T, T]],
    ["the root file of another authority", { home: "mistrusting" }, [P, P, P, P, X, X, X]],
    [
      "sslrootcert over PGSSLROOTCERT",
      { query: ROOT, env: { PGSSLROOTCERT: at("stranger.crt") } },
      [T, P, P, T, T, T, T],
    ],
    ["a root file that is missing", { query: "sslrootcert=missing", home: "trusting" }, [T, P, P, T, T, X, X]],
    ["a name that the certificate lacks", { host: "localhost", query: ROOT }, [T, P, P, T, T, T, X]],
    ["sslmode over PGSSLMODE", { env: { PGSSLMODE: "disable" } }, [P, P, P, T, T, X, X]],
    ["PGSSLMODE", { host: "localhost", home: "trusting", env: { PGSSLMODE: "verify-full" } }, [X, P, P, T, T, T, X]],
    ["a user who must encrypt", { user: "encrypted", query: ROOT }, [T, X, T, T, T, T, T]],
    ["a user who must not", { user: "unencrypted", query: ROOT }, [P, P, P, P, X, X, X]],
    ["a revoked certificate", { home: "revoking" }, [P, P, P, P, X, X, X]],
    ["a list that revokes nothing", { home: "revoking", query: `sslcrl=${at("empty.crl")}` }, [T, P, P, T, T, T, T]],
    ["no client certificate", { user: "certified" }, [X, X, X, X, X, X, X]],
    ["the usual client certificate", { user: "certified", home: "known" }, [T, X, T, T, T, X, X]],
    [
      "a locked key",
      { user: "certified", query: `${CLIENT}${at("locked.key")}&sslpassword=a+b` },
      [T, X, T, T, T, X, X],
    ],
    ["a password", { user: "salted:secret" }, [T, P, P, T, T, X, X]],
    ["a wrong password", { user: "salted:wrong" }, [X, X, X, X, X, X, X]],
    ["channel binding", { user: "salted:secret", query: "channel_binding=require" }, [T, X, X, T, T, X, X]],
    ["no channel to bind", { user: "clear:secret", query: "channel_binding=require" }, [X, X, X, X, X, X, X]],
    ["no password to bind", { query: "channel_binding=require" }, [X, X, X, X, X, X, X]],
  ])("each sslmode does what psql does, with %s", async (_name, given, expected) => {
    enter(given);
    const urls = MODES.map((mode) => urlOf(given, mode && `sslmode=${mode}`, given.query));
    expect(urls.map((url) => psql(url, TRANSPORT))).toEqual(expected);
    const refused = (error) => (error.code === "database-unavailable" ? X : error);
    expect(await Promise.all(urls.map((url) => transportOf(url).catch(refused)))).toEqual(expected);
  });

  test("a Unix socket needs no TLS, and ssl=true asks for it", async () => {
    enter({});
    const socket = urlOf({ host: encodeURIComponent(servers.tls.sockets) }, "sslmode=verify-full");
    for (const [url, expected] of [
      [socket, P],
      [urlOf({}, "ssl=true"), T],
    ])
      expect([psql(url, TRANSPORT), await transportOf(url)]).toEqual([expected, expected]);
  });

  test.each([
    [{}, "sslmode=verify-full", /root\.crt does not exist/, /sslrootcert=system/],
    [{}, "sslrootcert=system", /certificate/, /its authority/],
    [{}, "sslrootcert=system&sslmode=require", /too weak/, /verify-full/],
    [{}, "sslmode=requir", /"requir" is not a value of sslmode/, /PGSSLMODE/],
    [{ server: "plain" }, "sslmode=require", /does not support SSL/, /sslmode=prefer/],
    [{ host: "localhost" }, `sslmode=verify-full&${ROOT}`, /localhost/, /by a name/],
    [{ user: "encrypted" }, `sslrootcert=${at("stranger.crt")}`, /certificate.*; no pg_hba/, /its authority/],
    [{ user: "salted:wrong" }, "", /: password authentication failed for user "salted"$/, /password/],
  ])("a refusal says what to do: %j %s", async (given, query, message, hint) => {
    enter({});
    await expect(transportOf(urlOf(given, query))).rejects.toMatchObject({
      message: expect.stringMatching(message),
      hint: expect.stringMatching(hint),
    });
  });

  test("replicas, --from, --to and the service's threads verify too", async () => {
    enter({ env: { PGSSLMODE: "verify-full", PGSSLROOTCERT: at("root.crt") } });
    const url = urlOf({ user: "encrypted" });
    // Nothing listens on that socket, so the replica must stand in.
    const store = await open(urlOf({ host: encodeURIComponent(FOLDER) }), { replicas: [url] });
    onTestFinished(() => store.close());
    const service = await serve(store, { port: 0 });
    onTestFinished(() => service.close());
    const parcels = readFileSync(projectPath("seeds/parcels.geojson"));
    const headers = { "content-type": "application/octet-stream" };
    expect((await call(service.url, "POST", "/datasets/town/import", parcels, headers)).json.features).toBe(9);
    const run = async (...args) => (await cli(["--db", url, ...args])).status;
    expect(await run("export", "town", "--postgis-topology", "town", "--to", url)).toBe(0);
    expect(await run("import", "copy", "--postgis-topology", "town", "--from", url)).toBe(0);
    const misnamed = urlOf({ user: "encrypted", host: "localhost" });
    const { stderr } = await cli(["--db", url, "import", "other", "--postgis-topology", "town", "--from", misnamed]);
    expect(stderr).toContain("does not match");
  });
});
