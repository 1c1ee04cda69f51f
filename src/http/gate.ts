/** Decides who may pass. It asks the database each time, so a grant that is revoked ends at once, on every instance. */

import type { FastifyRequest } from "fastify";
import { LRUCache } from "lru-cache";
import { withLiveAreas } from "../catalog/users/areas.js";
import { accountsSql, type Credential, callerSql } from "../catalog/users/callers.js";
import { mayBe, roleOn } from "../catalog/users/rights.js";
import type { Database } from "../db/database.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { findOnServer, type Known, knownSql } from "../read/maps/known.js";
import type { Caller, Role } from "../requests/options/users.js";
import { checkName } from "../values/names.js";
import { type Proof, proofOf, refusalOf } from "./credentials.js";
import { checkDirect, checkLocal } from "./open-mode.js";
import type { Settings } from "./options.js";
import { RateLimit } from "./rate-limit.js";
import { type Route, rootOf } from "./route.js";
import { isForOther } from "./sign-in/editor.js";
import { foreignPage, type SignIn } from "./sign-in/sign-in.js";
import type { Admission } from "./standing.js";

export interface Pass {
  /** Null while the service is open. Then a caller may do everything. */
  user: Caller | null;
  /** Null with the user, and for a route that is open to anyone. */
  admission: Admission | null;
  /** The path's dataset. */
  known: Known;
}

interface Found extends Pick<Pass, "user" | "known"> {
  hasUsers: boolean;
  /** The one that has the path's dataset, if the hub does not. */
  server: string | null;
  /** The caller's rows whose last use is more than a minute ago. */
  unnoted: string[];
}

const LOOK_UP = `SELECT EXISTS (SELECT FROM topostore.account) AS "hasUsers", known, ${callerSql("$1::jsonb")} AS user,
  CASE WHEN known IS NULL AND $2::text IS NOT NULL THEN (SELECT server FROM topostore._location WHERE dataset = $2) END AS server,
  ARRAY(SELECT name FROM ${accountsSql("$1::jsonb")} held WHERE last_used IS NULL OR last_used < now() - interval '1 minute') AS unnoted
  FROM (SELECT ${knownSql("$2::text")} OFFSET 0) found (known)`;

const MOST_TRUSTED = 20_000;

export class Gate {
  private readonly rate: RateLimit;
  /** The users whose credentials were good when they last came. Any other counts against its address, before the database is asked. */
  private readonly trusted = new LRUCache<string, string>({ max: MOST_TRUSTED });
  /** The first user closes the service for good, so that dropping the last one lets nobody in. */
  private isOpen: boolean;

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
    private readonly signIn: SignIn | undefined,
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
    const [{ role }, root] = [route, rootOf(request, this.settings)];
    const proof = proofOf(request, root, this.signIn);
    const { credential } = proof;
    const found = await this.identify(request, proof, role !== "anyone", name);
    let { user, known } = found;
    if (this.isOpen) checkLocal(request.headers);
    if (role === "anyone") return { user, admission: null, known };
    if (this.isOpen) checkDirect(request.headers);
    if (proof.kind === "foreign") throw foreignPage(root);
    if (!user && (credential || !this.isOpen)) throw refusalOf(proof, this.signIn !== undefined);
    if (user && isForOther(request, user.name))
      throw new TopostoreError("token-refused", `this browser is now signed in as ${user.name}`, {
        hint: "Sign in again.",
      });
    if (user) checkRole(user, role, name);
    // Only one who has come this far can make the service wait for another server.
    if (name !== undefined && found.server) known = (await findOnServer(this.database, name, found.server)) as Known;
    else if (name !== undefined) this.database.directory.note(name, null);
    if (user) {
      user = await withLiveAreas(this.database, user, name);
      checkRole(user, role, name);
    }
    const pass = { user, known, admission: user && credential && { credential, user, role, dataset: name } };
    if (name === undefined || known) return pass;
    if (!route.creates)
      throw new TopostoreError("unknown-dataset", `there is no dataset "${name}"`, { hint: "/datasets lists them." });
    if (!mayBe(user, "admin", null)) throw notAllowed("only an admin may make a dataset");
    checkName(name, "dataset");
    return pass;
  }

  /** A route that needs no user never waits for the provider. */
  private async identify(request: FastifyRequest, proof: Proof, needsUser: boolean, dataset?: string): Promise<Found> {
    const key = JSON.stringify(proof.credential);
    this.rate.count(this.trusted.get(key) ?? request.ip);
    const lookUp = (): Promise<Found> => this.lookUp(proof.credential, dataset);
    const found = await (needsUser && proof.kind === "bearer" && this.signIn
      ? this.signIn.admitBearer(proof.token, lookUp)
      : lookUp());
    this.trusted.set(key, found.user ? `user ${found.user.name}` : undefined);
    return found;
  }

  private async lookUp(credential: Credential | null, dataset?: string): Promise<Found> {
    const [found] = await this.database.query<Found>(LOOK_UP, [credential, dataset?.replaceAll("\0", "?")]);
    if (found.hasUsers) this.isOpen = false;
    if (found.user && found.unnoted.length > 0)
      await this.database.query("SELECT topostore._note_use($1)", [found.unnoted]);
    return found;
  }

  private isOwn(origin: string, host: string): boolean {
    const { url } = this.settings;
    return origin.replace(/^https?:\/\//, "") === host || (url !== undefined && origin === new URL(url).origin);
  }
}

/** Layers and areas are for the write path to judge. */
function checkRole(user: Caller, needed: Role, dataset: string | undefined): void {
  if (mayBe(user, needed, dataset)) return;
  const held = roleOn(user.grants, dataset);
  if (held !== "none") throw notAllowed(`${user.name} is ${held}, and this needs the role ${needed}`);
  throw notAllowed(`${user.name} has no role${dataset === undefined ? "" : " for this dataset"}`);
}

const notAllowed = (message: string): TopostoreError =>
  new TopostoreError("not-allowed", message, { hint: "Ask an admin to grant that." });
