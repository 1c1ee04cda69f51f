/**
 * Replaces views and functions whose columns or arguments are no longer ours, which `CREATE OR REPLACE` refuses to do.
 *
 * A column that was only renamed gets its name back. Any other misfit is renamed aside and made anew, and what users have
 * built on it is pointed at the new one. Nothing of a user's is dropped: if it cannot be kept, the replacement is refused.
 */
import pg from "pg";
import { isDatabaseError, isLockFailure } from "../db/errors.js";
import { type Definition, listObjects, readDefinitions, type StoredObject } from "../db/schema/definitions/catalog.js";
import { describeObject, labelOf } from "../db/schema/manifest.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import { listSome, messageOf } from "../problems/wording.js";

type Make = () => Promise<void>;

const quote = pg.escapeIdentifier;

/** Other columns, other arguments or another result, and another kind of object under the name. */
export const isMisfit = (error: unknown): boolean =>
  isDatabaseError(error) && /^42(P16|P13|809)$/.test(error.code ?? "");

const isRejection = (error: unknown): boolean => isDatabaseError(error) && !isLockFailure(error);

/** `make` consists of `CREATE OR REPLACE` statements. It may be run several times. */
export async function replaceObjects(session: Session, make: Make): Promise<void> {
  if (!(await session.attempt(make, isMisfit))) return;
  const wanted = new Map((await rehearse(session, make)).map((object) => [labelOf(object), object]));
  const misfits: Definition[] = [];
  for (const present of await readViewsAndFunctions(session)) {
    const right = wanted.get(labelOf(present));
    if (right && !fits(present, right) && !fits(await renameColumns(session, present, right), right))
      misfits.push(present);
  }
  await swapObjects(session, misfits, make, (users) => refuseRepair(misfits, users));
}

/** Has `make` put new objects in the place of some, and points what uses those at the new ones. `refuse` gets what cannot follow. */
export async function swapObjects(
  session: Session,
  misfits: StoredObject[],
  make: Make,
  refuse: (users: Dependent[]) => never,
): Promise<void> {
  // Their definitions are printed first, while they still name the misfits as ours.
  const dependents = await findUsers(session, misfits);
  for (const misfit of misfits) await session.run(`ALTER ${inSql(misfit)} RENAME TO ${asideName(misfit)}`);
  await make();
  const stillBound = new Set((await findUsers(session, misfits)).map(({ name }) => name));
  for (const { name, rebinding } of dependents)
    if (rebinding && stillBound.has(name)) await session.attempt(() => session.run(rebinding), isRejection);
  const left = await findUsers(session, misfits);
  if (left.length > 0) refuse(left);
  for (const misfit of misfits) await copyGrants(session, misfit);
  for (const misfit of misfits)
    await session.run(`DROP ${inSql({ ...misfit, name: asideName(misfit) }, "IF EXISTS")} CASCADE`);
}

const asideName = ({ oid }: StoredObject): string => `_replaced_${oid}`;

const inSql = ({ kind, name, detail }: StoredObject, condition = ""): string =>
  `${kind} ${condition} ${quote(name)}${kind === "function" ? `(${detail})` : ""}`;

async function readViewsAndFunctions(session: Session): Promise<Definition[]> {
  const objects = (await listObjects(session)).filter(({ kind }) => kind === "view" || kind === "function");
  return readDefinitions(session, objects);
}

/** What `make` gives in a schema that has only tables. Nothing of that stays. */
async function rehearse(session: Session, make: Make): Promise<Definition[]> {
  const drops = (await readViewsAndFunctions(session)).map((object) => `DROP ${inSql(object, "IF EXISTS")} CASCADE;`);
  await session.run(`SAVEPOINT rehearsal; ${drops.join("\n")}`);
  const failure = await session.attempt(make, isMisfit);
  const made = failure ? [] : await readViewsAndFunctions(session);
  await session.run("ROLLBACK TO rehearsal; RELEASE rehearsal");
  if (!failure) return made;
  throw new TopostoreError(
    "cannot-repair",
    `something else has the name of one of the dataset's views or functions: ${messageOf(failure)}`,
    {
      hint: "Nothing was changed. Rename or drop that, and repair again.",
    },
  );
}

/** A view may gain columns at its end. */
const fits = (present: Definition, right: Definition): boolean =>
  JSON.stringify(present.signature) === JSON.stringify(right.signature.slice(0, present.signature.length));

/** Returns the view as it is afterwards. Columns that have each other's names may have been reordered, so they are renamed only if that makes the view right. */
async function renameColumns(session: Session, view: Definition, right: Definition): Promise<Definition> {
  if (view.kind !== "view") return view;
  const renames = view.signature.flatMap(([from, type], i) => {
    const [to, rightType] = right.signature[i] ?? [];
    return to !== from && type === rightType ? { from, to, interim: `_renamed_${view.oid}_${i}` } : [];
  });
  const rename = (from: string, to: string): string =>
    `ALTER ${inSql(view)} RENAME COLUMN ${quote(from)} TO ${quote(to)};`;
  const script = [
    ...renames.map(({ from, interim }) => rename(from, interim)),
    ...renames.map(({ interim, to }) => rename(interim, to)),
  ];
  await session.run("SAVEPOINT renaming");
  await session.attempt(() => session.run(script.join("\n")), isDatabaseError);
  const [renamed] = await readDefinitions(session, [view]);
  const mayBeReordered = renames.some(({ from }) => right.signature.some(([name]) => name === from));
  const isKept = !mayBeReordered || renamed.checksum === right.checksum;
  await session.run(`${isKept ? "" : "ROLLBACK TO renaming;"} RELEASE renaming`);
  return isKept ? renamed : view;
}

interface Dependent {
  name: string;
  /** For a view or a function, the statement that makes it again as it reads now. */
  rebinding: string | null;
  /** The oids of the misfits that it uses. */
  uses: number[];
}

/** What uses one of the misfits, or the type of its rows, and is not one of them. */
export function findUsers(session: Session, misfits: StoredObject[]): Promise<Dependent[]> {
  return session.rows(
    `SELECT object.type || ' ' || object.identity AS name, array_agg(DISTINCT used.oid) AS uses, max(CASE object.type
         WHEN 'view' THEN (SELECT format('CREATE OR REPLACE VIEW %s %s AS %s', object.identity,
           'WITH (' || array_to_string(reloptions, ', ') || ')', pg_get_viewdef(oid)) FROM pg_class WHERE oid = ev_class AND rulename = '_RETURN')
         WHEN 'function' THEN pg_get_functiondef(objid) END) AS rebinding
     FROM (SELECT tableoid, oid, oid FROM pg_class UNION ALL SELECT tableoid, oid, oid FROM pg_proc
       UNION ALL SELECT tableoid, oid, typrelid FROM pg_type) used (class, member, oid)
     JOIN pg_depend ON (refclassid, refobjid) = (class, member) AND deptype = 'n'
     LEFT JOIN pg_rewrite rule ON (classid, objid) = (rule.tableoid, rule.oid),
     pg_identify_object(CASE WHEN rule.oid IS NULL THEN classid ELSE 'pg_class'::regclass END, coalesce(ev_class, objid), 0) object
     WHERE used.oid = ANY ($1::oid[]) AND coalesce(ev_class, objid) <> ALL ($1::oid[]) GROUP BY 1 ORDER BY 1`,
    [misfits.map(({ oid }) => oid)],
  );
}

function refuseRepair(misfits: StoredObject[], dependents: Dependent[]): never {
  const used = misfits.filter(({ oid }) => dependents.some(({ uses }) => uses.includes(oid)));
  const message = `${listSome(used.map(describeObject))} cannot be made again without breaking ${listSome(dependents.map(({ name }) => name))}`;
  throw new TopostoreError("cannot-repair", message, {
    subjects: used.map(({ kind, name }) => `${kind}:${name}`),
    hint: "Nothing was changed. Drop what is named, repair again, and then create it anew.",
  });
}

const HANDOVER = `
  SELECT format('ALTER VIEW %I SET (%s)', $2::text, array_to_string(reloptions, ', ')) AS command FROM pg_class
  WHERE oid = $1 AND reloptions IS NOT NULL
  UNION ALL
  SELECT format('ALTER VIEW %I OWNER TO %s', $2::text, relowner::regrole) FROM pg_class
  WHERE oid = $1 AND relowner <> (SELECT oid FROM pg_roles WHERE rolname = current_user) AND pg_has_role(relowner, 'MEMBER')
  UNION ALL
  SELECT command FROM pg_class c, LATERAL (
    SELECT NULL, 0, relacl UNION ALL SELECT quote_ident(attname), attnum, attacl FROM pg_attribute WHERE attrelid = c.oid
      AND attname IN (SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(quote_ident($2)))) part (name, number, acl), LATERAL (
    SELECT format('GRANT %s %s ON %I TO %s %s', privilege_type, '(' || name || ')', $2,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
    FROM aclexplode(acl) WHERE grantee <> relowner
    UNION ALL SELECT format('COMMENT ON %s %I%s IS %L', CASE number WHEN 0 THEN 'VIEW' ELSE 'COLUMN' END, $2, '.' || name, description)
    FROM pg_description WHERE (classoid, objoid, objsubid) = (c.tableoid, c.oid, number)) commands (command)
  WHERE c.oid = $1`;

/** From a view that was set aside to the one that has its name now: its options, owner, grants and comments, also those of its columns. */
async function copyGrants(session: Session, { oid, name }: StoredObject): Promise<void> {
  for (const { command } of await session.rows<{ command: string }>(HANDOVER, [oid, name])) await session.run(command);
}
