/** The TLS settings of a connection, read as libpq reads them: from the URL, else the environment, else files in ~/.postgresql. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { isIP } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import { type ConnectionOptions, checkServerIdentity, type PeerCertificate, type SecureVersion } from "node:tls";
import { invalidArgument, TopostoreError } from "../problems/problem.js";

const VARIABLES = {
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcrl: "PGSSLCRL",
  sslcrldir: "PGSSLCRLDIR",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslpassword: undefined,
  sslnegotiation: "PGSSLNEGOTIATION",
  ssl_min_protocol_version: "PGSSLMINPROTOCOLVERSION",
  ssl_max_protocol_version: "PGSSLMAXPROTOCOLVERSION",
  channel_binding: "PGCHANNELBINDING",
};

type Given = Partial<Record<keyof typeof VARIABLES, string>>;

export type Transport = "tls" | "plain";

/** What each `sslmode` tries, in order. */
const TRANSPORTS = {
  disable: ["plain"],
  allow: ["plain", "tls"],
  prefer: ["tls", "plain"],
  require: ["tls"],
  "verify-ca": ["tls"],
  "verify-full": ["tls"],
} satisfies Record<string, Transport[]>;

type Mode = keyof typeof TRANSPORTS;

const MODES = Object.keys(TRANSPORTS) as Mode[];
const VERSIONS: SecureVersion[] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

/** The values of `ssl` and `sslmode` that URLs written for node-postgres or JDBC have. */
const SYNONYMS = new Map<string | undefined, Mode>([
  ["true", "require"],
  ["1", "require"],
  ["no-verify", "require"],
  ["false", "disable"],
  ["0", "disable"],
]);

export class TlsSettings {
  /** The URL without its TLS settings, which node-postgres would read in its own way. */
  readonly url: string;
  readonly transports: readonly Transport[];
  readonly negotiation: "postgres" | "direct";
  readonly channelBinding: "disable" | "prefer" | "require";
  readonly mode: Mode;
  private readonly versions: Pick<ConnectionOptions, "minVersion" | "maxVersion">;
  private readonly given: Given = {};

  constructor(url: string) {
    const [, address, query = ""] = /^([^?]*)(?:\?(.*))?$/s.exec(url) ?? [];
    const isOwn = (pair: string): boolean => pair.startsWith("ssl=") || Object.hasOwn(VARIABLES, pair.split("=")[0]);
    this.url = `${address}?${query
      .split("&")
      .filter((pair) => !isOwn(pair))
      .join("&")}`;
    // To libpq a plus is no space.
    const stated = new Map(new URLSearchParams(query.replaceAll("+", "%2B")));
    if (stated.has("ssl") && !stated.has("sslmode")) stated.set("sslmode", stated.get("ssl") ?? "");
    for (const [name, variable] of Object.entries(VARIABLES))
      this.given[name as keyof Given] = (stated.get(name) ?? (variable && process.env[variable])) || undefined;

    const trustsSystem = this.given.sslrootcert === "system";
    this.mode =
      SYNONYMS.get(this.given.sslmode) ?? this.choice("sslmode", MODES) ?? (trustsSystem ? "verify-full" : "prefer");
    this.transports = TRANSPORTS[this.mode];
    this.negotiation = this.choice("sslnegotiation", ["postgres", "direct"] as const) ?? "postgres";
    this.channelBinding = this.choice("channel_binding", ["disable", "prefer", "require"] as const) ?? "prefer";
    this.versions = {
      minVersion: this.choice("ssl_min_protocol_version", VERSIONS),
      maxVersion: this.choice("ssl_max_protocol_version", VERSIONS),
    };
    if (trustsSystem && this.mode !== "verify-full")
      throw invalidArgument(`sslmode=${this.mode} is too weak for sslrootcert=system`, "Use sslmode=verify-full.");
    if (this.negotiation === "direct" && this.transports.includes("plain"))
      throw invalidArgument(`sslmode=${this.mode} is too weak for sslnegotiation=direct`, "Use sslmode=verify-full.");
  }

  /** The files are read for each connection, so a renewed certificate needs no restart. */
  socketOptions(): ConnectionOptions {
    return {
      ...this.versions,
      ...this.trust(),
      ...this.identity(),
      checkServerIdentity: this.mode === "verify-full" ? checkHost : () => undefined,
    };
  }

  /** If there is a root certificate, every mode verifies the server's against it. */
  private trust(): ConnectionOptions {
    if (this.given.sslrootcert === "system") return { rejectUnauthorized: true };
    const root = this.given.sslrootcert ?? usualFile("root.crt");
    if (existsSync(root)) return { rejectUnauthorized: true, ca: readFileSync(root), crl: this.revocations() };
    if (!this.mode.startsWith("verify")) return { rejectUnauthorized: false };
    throw new TopostoreError("database-unavailable", `the root certificate ${root} does not exist`, {
      hint: `sslmode=${this.mode} needs one. Name its file with sslrootcert or PGSSLROOTCERT, or use sslrootcert=system for a public authority.`,
    });
  }

  /** Node reads only the first list of each text. */
  private revocations(): string[] {
    const { sslcrldir: folder, sslcrl: file = folder ? undefined : usualFile("root.crl") } = this.given;
    const hashed = folder && existsSync(folder) ? readdirSync(folder).filter((name) => /\.r\d+$/.test(name)) : [];
    return [...(file && existsSync(file) ? [file] : []), ...hashed.map((name) => join(folder ?? "", name))].flatMap(
      (path) => readFileSync(path, "utf8").match(/-----BEGIN X509 CRL-----.*?-----END X509 CRL-----/gs) ?? [],
    );
  }

  private identity(): ConnectionOptions {
    const { sslcert = usualFile("postgresql.crt"), sslkey = usualFile("postgresql.key"), sslpassword } = this.given;
    if (!existsSync(sslcert)) return {};
    if (existsSync(sslkey)) return { cert: readFileSync(sslcert), key: readFileSync(sslkey), passphrase: sslpassword };
    throw new TopostoreError("database-unavailable", `the key ${sslkey} of the certificate ${sslcert} does not exist`, {
      hint: "Name its file with sslkey or PGSSLKEY.",
    });
  }

  private choice<Value extends string>(name: keyof Given, values: readonly Value[]): Value | undefined {
    const given = this.given[name];
    const value = values.find((one) => one === given);
    if (given === undefined || value) return value;
    throw invalidArgument(
      `"${given}" is not a value of ${name}`,
      `In the URL or in ${VARIABLES[name]}, choose from: ${values.join(", ")}.`,
    );
  }
}

const usualFile = (name: string): string =>
  process.platform === "win32"
    ? join(process.env.APPDATA ?? "", "postgresql", name)
    : join(homedir(), ".postgresql", name);

/** Unlike Node, libpq also finds an address among the DNS names, or in the common name of a certificate that lists no address. */
function checkHost(host: string, certificate: PeerCertificate): Error | undefined {
  const names = certificate.subjectaltname?.split(", ") ?? [];
  const listsAddresses = names.some((name) => name.startsWith("IP Address:"));
  const isNamed = names.includes(`DNS:${host}`) || (!listsAddresses && certificate.subject?.CN === host);
  return isIP(host) && isNamed ? undefined : checkServerIdentity(host, certificate);
}
