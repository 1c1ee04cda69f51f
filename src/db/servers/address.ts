/** A server's URLs, and the same as the options of a foreign server and its user mapping, which is how the hub keeps them. */
import pg from "pg";
import { invalidArgument } from "../../problems/problem.js";
import { isServerUrl } from "../server.js";
import { TlsSettings } from "../tls.js";

/** The name by which users call the database of `--db`. */
export const HUB = "hub";

export const foreignServerOf = (server: string): string => `topostore_${server}`;

export type Options = Record<string, string>;

export interface Address {
  /** Every role can read these. `host` and `port` list the primary first, and then its replicas. */
  server: Options;
  /** Only the foreign server's owner can read these. */
  login: Options;
}

const LOGIN = ["user", "password", "sslcert", "sslkey", "sslpassword"];
const SETTINGS = [
  ...["sslmode", "sslrootcert", "sslcrl", "sslcrldir", "sslnegotiation", "channel_binding"],
  ...["ssl_min_protocol_version", "ssl_max_protocol_version", "connect_timeout", "application_name"],
];
const PLACE = ["host", "port", "dbname"];

const DEFAULT_CONNECT_SECONDS = "10";
const HINT = "Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded.";

const only = (options: Options, names: string[]): Options =>
  Object.fromEntries(Object.entries(options).filter(([name, value]) => value && names.includes(name)));

/** No error quotes the URL, which may have a password. */
function optionsOf(url: string): Options {
  if (!isServerUrl(url) || !URL.canParse(url))
    throw invalidArgument("a server is not given as a postgres:// URL", HINT);
  const { ssl: _synonym, ...stated } = Object.fromEntries(
    new URLSearchParams(new URL(url).search.replaceAll("+", "%2B")),
  );
  const known = [...PLACE, ...LOGIN, ...SETTINGS];
  if (Object.keys(stated).some((name) => !known.includes(name)))
    throw invalidArgument(
      "a server's URL has a parameter that is not known",
      `The parameters are: ${known.join(", ")}.`,
    );
  const tls = new TlsSettings(url);
  // The client fills in what the URL leaves to the environment, which the hub does not share.
  const { host, port, database: dbname = "", user = "", password } = new pg.Client(tls.url);
  const place = { host: host.replace(/^\[(.*)\]$/, "$1"), port: String(port), dbname };
  return { ...stated, ...place, user, password: password ?? "", sslmode: tls.mode };
}

export function addressOf(url: string, replicas: readonly string[]): Address {
  const [primary, ...others] = [url, ...replicas].map(optionsOf);
  if (others.some(({ dbname, user }) => dbname !== primary.dbname || user !== primary.user))
    throw invalidArgument(
      "a replica's URL names another database or user than the server's",
      "A streaming replica has the same ones. It also gets the password and the TLS settings of the server's URL.",
    );
  const listed = (name: string): string => [primary, ...others].map((options) => options[name]).join();
  const place = { host: listed("host"), port: listed("port"), dbname: primary.dbname };
  const server = { connect_timeout: DEFAULT_CONNECT_SECONDS, ...only(primary, SETTINGS), ...place };
  return { server, login: only(primary, LOGIN) };
}

/** Those of the primary and of each replica, without the user and the settings. */
export function placesOf({ host = "localhost", port = "5432", dbname = "" }: Options): string[] {
  const ports = port.split(",");
  const spelt = (name: string): string => (name.includes(":") ? `[${name}]` : encodeURIComponent(name));
  return host.split(",").map((name, i) => `postgres://${spelt(name)}:${ports[i] ?? ports[0]}/${encodeURI(dbname)}`);
}

export function urlsOf({ server, login }: Address): string[] {
  const pairs = Object.entries({ ...only(server, SETTINGS), ...only(login, LOGIN) });
  const query = pairs.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&");
  return placesOf(server).map((place) => `${place}?${query}`);
}

/** For so long a server may be silent before it counts as down. */
export const timeoutOf = ({ server }: Address): number =>
  1000 * (Number(server.connect_timeout) || Number(DEFAULT_CONNECT_SECONDS));

/** How a URL signs in, apart from its user. */
export const secretsOf = (url: string): Options => (URL.canParse(url) ? only(loginOf(new URL(url)), LOGIN) : {});

const loginOf = ({ password, search }: URL): Options => ({
  password: decodeURIComponent(password),
  ...Object.fromEntries(new URLSearchParams(search.replaceAll("+", "%2B"))),
});
