/** Decides who may pass. It asks the database each time, so a user who is dropped is out at once, on every instance. */

import type { FastifyRequest } from "fastify";
import { hashToken, includesRole, type Role, type User } from "../catalog/users.js";
import type { Database } from "../db/database.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { type Known, knownSql } from "../read/maps/known.js";
import { checkName } from "../values/names.js";
import { checkDirect, checkLocal } from "./open-mode.js";
import type { Settings } from "./options.js";
import { RateLimit } from "./rate-limit.js";
import type { Route } from "./route.js";

export interface Pass {
  /** Null while the service is open. Then a caller may do everything. */
  user: User | null;
  tokenHash: string | null;
  /** The path's dataset. */
  known: Known;
}

export const mayBe = (user: User | null, role: Role): boolean => !user || includesRole(user.role, role);

export const maySee = (user: User | null, dataset: string): boolean => (user?.dataset ?? dataset) === dataset;

/** As Bearer, or as the password of Basic. An empty one counts as none. */
function tokenOf({ headers }: FastifyRequest): string | undefined {
  const [, scheme, given = ""] = /^(\S+)\s*(.*)$/.exec(headers.authorization ?? "") ?? [];
  const token = /^basic$/i.test(scheme ?? "") ? Buffer.from(given, "base64").toString().split(":").at(-1) : given;
  return token?.trim() || undefined;
}

const LOOK_UP = `SELECT EXISTS (SELECT FROM topostore.account) AS "hasUsers", ${knownSql("$2")} AS known,
  (SELECT to_json(u) FROM (SELECT name, role, dataset FROM topostore.account WHERE token_hash = $1) u) AS user`;

export class Gate {
  private readonly rate: RateLimit;
  /** The tokens that were good when they last came. Any other counts against its address, before the database is asked. */
  private readonly trusted = new Set<string>();
  /** The first user closes the service for good, so that dropping the last one lets nobody in. */
  private isOpen: boolean;

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {
    this.rate = new RateLimit(settings.rateLimit);
    this.isOpen = settings.startsOpen;
  }

  /** What can be told without the database. */
  screen(request: FastifyRequest): void {
    const { host = "", origin } = request.headers;
    if (!/^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i.test(host))
      throw invalidArgument("the header Host is not a host", "Send HOST or HOST:PORT.");
    if (origin === undefined || this.isOwn(origin, host) || this.settings.cors.includes(origin)) return;
    throw new TopostoreError("foreign-request", "a web page of another origin may not call this service", {
      hint: "Allow it with: topostore serve --cors ORIGIN",
    });
  }

  async admit(request: FastifyRequest, route: Pick<Route, "role" | "creates">, name?: string): Promise<Pass> {
    const token = tokenOf(request);
    const tokenHash = token === undefined ? null : hashToken(token);
    this.rate.count(tokenHash && this.trusted.has(tokenHash) ? tokenHash : request.ip);
    const [{ hasUsers, user, known }] = await this.database.query<Pass & { hasUsers: boolean }>(LOOK_UP, [
      tokenHash,
      name?.replaceAll("\0", "?"),
    ]);
    if (tokenHash) this.trusted[user ? "add" : "delete"](tokenHash);
    if (hasUsers) this.isOpen = false;
    if (this.isOpen) checkLocal(request.headers);
    if (route.role === "anyone") return { user, tokenHash, known };
    if (this.isOpen) checkDirect(request.headers);
    if (!user && (token !== undefined || !this.isOpen)) {
      throw new TopostoreError("token-refused", token ? "this token is not known" : "this needs a token", {
        hint: 'Send one as Bearer, or as the password of Basic. "topostore user add" makes one.',
      });
    }
    if (user?.role === "none") {
      throw new TopostoreError("not-allowed", `${user.name} has no role, since the dataset that it was for is gone`, {
        hint: "Ask for a new token.",
      });
    }
    if (name !== undefined && !maySee(user, name)) throw notAllowed(`${user?.name} has no role for this dataset`);
    if (!mayBe(user, route.role))
      throw notAllowed(`${user?.name} is ${user?.role}, and this needs the role ${route.role}`);
    if (name === undefined || known) return { user, tokenHash, known };
    if (!route.creates)
      throw new TopostoreError("unknown-dataset", `there is no dataset "${name}"`, { hint: "/datasets lists them." });
    if (!mayBe(user, "admin")) throw notAllowed("only an admin may make a dataset");
    checkName(name, "dataset");
    return { user, tokenHash, known };
  }

  private isOwn(origin: string, host: string): boolean {
    const { url } = this.settings;
    return origin.replace(/^https?:\/\//, "") === host || (url !== undefined && origin === new URL(url).origin);
  }
}

const notAllowed = (message: string): TopostoreError =>
  new TopostoreError("not-allowed", message, { hint: "Ask for a token with that role." });
