/** The sessions of people whom a provider has vouched for. A person's first one makes their account, which has no grants. */
import type { Session } from "../../db/session.js";
import { TopostoreError } from "../../problems/problem.js";
import { signAs } from "../author.js";
import { insertAccount } from "./accounts.js";

export interface Identity {
  issuer: string;
  subject: string;
  /** What they call themselves today. */
  name: string | undefined;
  groups: string[];
}

const LONGEST_NAME = 80;

const START = `
  WITH ended AS (DELETE FROM topostore._session WHERE hash IN (
    SELECT hash FROM topostore._session WHERE expires < now() AND hash <> $1 FOR UPDATE SKIP LOCKED))
  INSERT INTO topostore._session VALUES ($1, $2, $3, clock_timestamp() + make_interval(secs => $4))
  ON CONFLICT (hash) DO UPDATE SET expires = excluded.expires`;

export async function startSession(session: Session, hash: string, identity: Identity, seconds: number): Promise<void> {
  await session.rows(START, [hash, await accountOf(session, identity), identity.groups, seconds]);
}

export async function endSession(session: Session, hash: string): Promise<void> {
  await session.rows("DELETE FROM topostore._session WHERE hash = $1", [hash]);
}

const PERSON = `SELECT name, expires <= now() AS "hasExpired" FROM topostore.account WHERE issuer = $1 AND subject = $2 FOR KEY SHARE`;

/** Someone else may take the name meanwhile, or another instance may add the same person. */
async function accountOf(session: Session, identity: Identity): Promise<string> {
  const { issuer, subject } = identity;
  for (;;) {
    const [known] = await session.rows<{ name: string; hasExpired: boolean | null }>(PERSON, [issuer, subject]);
    if (known?.hasExpired)
      throw new TopostoreError("not-allowed", `the time for which ${known.name} was let in has passed`, {
        hint: "Ask an admin.",
      });
    if (known) return known.name;
    await signAs(session, "sign-in");
    await insertAccount(session, { name: await unusedName(session, identity), issuer, subject });
  }
}

const USED = `
  SELECT lower(name) AS name FROM (SELECT name FROM topostore.account UNION SELECT name FROM topostore._readable_account_log) used
  WHERE starts_with(lower(name), lower($1))`;

const UNUSED = `
  WITH used AS (${USED})
  SELECT wanted FROM generate_series(1, (SELECT count(*) + 1 FROM used)) n, concat($1, ' (' || nullif(n, 1) || ')') wanted
  WHERE lower(wanted) NOT IN (TABLE used) ORDER BY n LIMIT 1`;

/** The name stays theirs. It is never that of a group, or of a user whom history may name, even a dropped one. */
async function unusedName(session: Session, { name = "", subject }: Identity): Promise<string> {
  const wanted = (printable(name) || printable(subject) || "person").replace(/^group:/i, "group-");
  return (await session.rows<{ wanted: string }>(UNUSED, [wanted]))[0].wanted;
}

/** Dots alone could not be part of a path. */
function printable(text: string): string {
  const plain = text.normalize("NFKC").replace(/[\p{C}\s]+/gu, " ");
  return [...plain.trim()].slice(0, LONGEST_NAME).join("").trim().replace(/^\.+$/, "");
}
