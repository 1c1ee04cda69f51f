/**
 * Replaces views and functions whose columns or arguments are no longer ours, which `CREATE OR REPLACE` refuses to do.
 *
 * A column that was only renamed gets its name back. Any other misfit is renamed aside and made anew, and what users have
 * built on it is pointed at the new one. Nothing of a user's is dropped: if it cannot be kept, the replacement is refused.
 */
import pg from "pg";
import { isDatabaseError, isLockFailure } from "../db/errors.js";
import { type Definition, listObjects, readDefinitions } from "../db/schema/definitions/catalog.js";
import { describeObject, labelOf } from "../db/schema/manifest.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import { listSome, messageOf } from "../problems/wording.js";

type Make = () => Promise<void>;

const quote = pg.escapeIdentifier;

/** Other columns, other arguments or another result, and another kind of object under the name. */
const isMisfit = (error: unknown): boolean => isDatabaseError(error) && /^42(P16|P13|809)$/.test(error.code ?? "");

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
  // Their definitions are printed first, while they still name the misfits as ours.
  const dependents = await findDependents(session, misfits);
  for (const misfit of misfits) await session.run(`ALTER ${inSql(misfit)} RENAME TO ${asideName(misfit)}`);
  await make();
  const stillBound = new Set((await findDependents(session, misfits)).map(({ name }) => name));
  for (const { name, rebinding } of dependents)
    if (rebinding && stillBound.has(name)) await session.attempt(() => session.run(rebinding), isRejection);
  await refuseDependents(session, misfits);
  for (const misfit of misfits) await copyGrants(session, misfit);
  for (const misfit of misfits)
    await session.run(`DROP ${inSql({ ...misfit, name: asideName(misfit) }, "IF EXISTS")} CASCADE`);
}

const asideName = ({ oid }: Definition): string => `_replaced_${oid}`;

const inSql = ({ kind, name, detail }: Definition, condition = ""): string =>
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
function findDependents(session: Session, misfits: Definition[]): Promise<Dependent[]> {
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

async function refuseDependents(session: Session, misfits: Definition[]): Promise<void> {
  const dependents = await findDependents(session, misfits);
  if (dependents.length === 0) return;
  const used = misfits.filter(({ oid }) => dependents.some(({ uses }) => uses.includes(oid)));
  const message = `${listSome(used.map(describeObject))} cannot be made again without breaking ${listSome(dependents.map(({ name }) => name))}`;
  throw new TopostoreError("cannot-repair", message, {
    subjects: used.map(({ kind, name }) => `${kind}:${name}`),
    hint: "Nothing was changed. Drop what is named, repair again, and then create it anew.",
  });
}

/** From a view that was set aside to the one that has its name now. */
async function copyGrants(session: Session, { oid, name }: Definition): Promise<void> {
  const grants = await session.rows<{ command: string }>(
    `SELECT format('GRANT %s ON %I TO %s', privilege_type, $2::text, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END) AS command
     FROM pg_class, aclexplode(relacl) WHERE oid = $1 AND grantee <> relowner`,
    [oid, name],
  );
  for (const { command } of grants) await session.run(command);
}
