/** Coordinate reference systems, as the database's `spatial_ref_sys` knows them. */

import { CRS_COLUMNS, findCrsRow, isProjFailure, projNameOf, publicCodeOf, textOf } from "../../db/crs-rows.js";
import type { Database } from "../../db/database.js";
import { isDatabaseError } from "../../db/errors.js";
import type { CrsRow, DatasetRow } from "../../db/schema/tables.js";
import type { Site } from "../../db/servers/site.js";
import type { Session } from "../../db/session.js";
import { isProjText, parseCrs } from "../../geometry/crs/definition.js";
import type { Crs, CrsLabel } from "../../geometry/crs/system.js";
import { describeCrs, LOCAL } from "../../geometry/crs/system.js";
import { type Identifier, withoutShift } from "../../geometry/crs/text.js";
import { toVersion1 } from "../../geometry/crs/version1.js";
import { withHeightsOf, withVerticalCode } from "../../geometry/crs/vertical.js";
import type { Position } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";
import { messageOf } from "../../problems/wording.js";
import { isDeprecated, matchText } from "./match.js";

/** PostGIS leaves these numbers to users. */
const CUSTOM_SRIDS = [910_000, 998_999];

const knownSystems = (session: Session) => session.db.selectFrom("spatial_ref_sys").select(CRS_COLUMNS).orderBy("srid");

/**
 * PROJ goes by the code, and may know a better shift than the row's, so a reader of the text should look for one too.
 * It finds the datum by its name, in which it needs any apostrophe that the row has replaced.
 */
const forCode = (wkt: string): string => withoutShift(wkt).replace(/(GEOGCS\["([^"]*'[^"]*)",DATUM\[")[^"]*/, "$1$2");

/**
 * A row has no axes if its code has north first. GDAL checks such a text against the successor of a deprecated code,
 * which may have east first, and then transforms by the deprecated one.
 */
function withoutMisleadingCode(wkt: string): string {
  const code = /^PROJCS(?!.*AXIS).*(,AUTHORITY\["EPSG","(\d+)"\])\]$/.exec(wkt);
  return code && isDeprecated(Number(code[2])) ? wkt.replace(code[1], "") : wkt;
}

function fromRow(row: CrsRow): Crs {
  const [id, text] = [publicCodeOf(row), textOf(row)];
  const definition = parseCrs(row.srtext ?? "", row.proj4text);
  const [wkt, projName] = [definition ? toVersion1(text, definition, id) : text, projNameOf(row)];
  return {
    srid: row.srid,
    label: id ? { kind: "code", ...id } : { kind: "wkt", text },
    definition,
    wkt: projName === text ? wkt : withoutMisleadingCode(forCode(wkt)),
    projName,
  };
}

export async function crsOfSrid(session: Session, srid: number): Promise<Crs> {
  if (srid === 0) return LOCAL;
  const isPossible = Number.isInteger(srid) && srid > 0 && srid < 1e6;
  const row = isPossible && (await findCrsRow(session, srid));
  if (row) return fromRow(row);
  throw new TopostoreError("unknown-crs", `${srid} is not an EPSG code that the database knows`, {
    hint:
      srid >= CUSTOM_SRIDS[0] && srid <= CUSTOM_SRIDS[1]
        ? 'It is the number of a custom system. If a dataset is in it, "topostore repair --apply" puts its row of spatial_ref_sys back.'
        : "Check the code against the table spatial_ref_sys. For local coordinates, use 0.",
  });
}

/** The system that a dataset was created in, whatever has become of its row in `spatial_ref_sys`. */
export const originalCrs = (session: Session, { srid, crs_row }: DatasetRow): Promise<Crs> =>
  crs_row ? Promise.resolve(fromRow(crs_row)) : crsOfSrid(session, srid);

const known = new WeakMap<Site, Map<number, Crs>>();

/** The same, remembered. A system's definition never changes, and parsing it for each edit would show. */
export async function knownCrs(database: Database, srid: number, session?: Session): Promise<Crs> {
  const systems = known.get(database.site) ?? new Map<number, Crs>();
  const crs =
    systems.get(srid) ??
    (await (session ? crsOfSrid(session, srid) : database.read(undefined, (own) => crsOfSrid(own, srid))));
  known.set(database.site, systems.set(srid, crs));
  return crs;
}

/** `sample` has some positions of the data, at which a text is compared with the known systems. */
export async function crsOfLabel(
  session: Session,
  label: Exclude<CrsLabel, { kind: "none" }>,
  file: string,
  sample: readonly Position[] = [],
): Promise<Crs> {
  if (label.kind === "presumed") return crsOfSrid(session, label.code);
  if (label.kind === "code" && label.code === 0) return LOCAL;
  const row = label.kind === "code" ? await findByCode(session, label) : undefined;
  const crs = label.kind === "wkt" ? await findByText(session, label.text, sample) : row && fromRow(row);
  if (crs) return label.kind === "code" && label.vertical ? withVerticalCode(crs, label.vertical) : crs;
  const what =
    label.kind === "code"
      ? `is in ${label.authority}:${label.code}, which the database does not know`
      : `names a coordinate system that cannot be read: ${label.text.slice(0, 80)}`;
  throw new TopostoreError("unknown-crs", `${file} ${what}`, {
    hint: "Correct the file, or say what it is in with --source-srid N, where N is an EPSG code or 0 for local coordinates.",
  });
}

async function findByCode(session: Session, { authority, code }: Identifier): Promise<CrsRow | undefined> {
  const rows = await knownSystems(session)
    .where((eb) => eb.or([eb("auth_srid", "=", code), eb("srid", "=", code)]))
    .execute();
  const own = rows.find((row) => row.auth_name?.toUpperCase() === authority.toUpperCase() && row.auth_srid === code);
  // Files say EPSG for ESRI's codes too, and for any SRID, such as 900913.
  return own ?? (/^(EPSG|ESRI)$/.test(authority) ? rows.find((row) => row.srid === code) : undefined);
}

async function findByText(session: Session, text: string, sample: readonly Position[]): Promise<Crs | undefined> {
  if (/^(LOCAL_CS|ENGCRS|ENGINEERINGCRS)\b/i.test(text)) return LOCAL;
  const definition = parseCrs(text);
  if (!definition || !(definition.semiMajorAxis > 0 && definition.unit > 0)) return undefined;
  const stated: CrsRow[] = [];
  for (const id of definition.ids) stated.push(...[(await findByCode(session, id)) ?? []].flat());
  const row = await matchText(session, text, definition, stated, sample).catch((cause: unknown) => {
    if (!isProjFailure(cause)) throw cause;
    throw new TopostoreError(
      "unknown-crs",
      `the database cannot use the system "${definition.name}": ${messageOf(cause)}`,
      {
        hint: "If you know its EPSG code, pass it as --source-srid.",
        cause,
      },
    );
  });
  if (!row) return { srid: undefined, label: { kind: "wkt", text }, definition, projName: text };
  // The row may be only the horizontal part of the text.
  return withHeightsOf(fromRow(row), definition.heights);
}

const customSystems = (session: Session): Promise<CrsRow[]> =>
  knownSystems(session)
    .where((eb) => eb.between("srid", CUSTOM_SRIDS[0], CUSTOM_SRIDS[1]))
    .execute();

/** Returns the SRID of a system, and adds it to `spatial_ref_sys` if it has none. The hub numbers those of all servers, so that SQL can join their datasets. */
export async function registerCrs(session: Session, crs: Crs): Promise<number> {
  if (crs.srid !== undefined || crs.label.kind !== "wkt") return crs.srid ?? 0;
  const { text } = crs.label;
  await session.run("SELECT pg_advisory_xact_lock(hashtext('topostore'), 1)");
  const custom = await customSystems(session);
  if (!session.link) return numberSystem(session, crs, text, custom);
  const taken = custom.filter((row) => textOf(row) !== text);
  const srid = await session.link.apart(async (hub) => {
    await hub.run("SELECT pg_advisory_xact_lock(hashtext('topostore'), 1)");
    return numberSystem(hub, crs, text, await customSystems(hub), taken);
  });
  return custom.some((row) => row.srid === srid) ? srid : insertSystem(session, crs, text, srid);
}

/** `taken` are the rows of a server whose numbers mean other systems there. */
async function numberSystem(
  session: Session,
  crs: Crs,
  text: string,
  custom: CrsRow[],
  taken: CrsRow[] = [],
): Promise<number> {
  const same = custom.find((row) => textOf(row) === text && !taken.some(({ srid }) => srid === row.srid));
  if (same) return same.srid;
  // A restore of only some schemas leaves datasets whose system is gone. Their numbers must not come to mean another.
  const [{ hasCatalogue }] = await session.rows<{ hasCatalogue: boolean }>(
    `SELECT to_regclass('topostore.dataset') IS NOT NULL AS "hasCatalogue"`,
  );
  const used = hasCatalogue
    ? await session.db.selectFrom("topostore.dataset").select("srid").where("srid", "<=", CUSTOM_SRIDS[1]).execute()
    : [];
  const last = Math.max(CUSTOM_SRIDS[0] - 1, ...[...custom, ...used, ...taken].map((row) => row.srid));
  return insertSystem(session, crs, text, last + 1);
}

async function insertSystem(session: Session, crs: Crs, text: string, srid: number): Promise<number> {
  try {
    await session.db
      .insertInto("spatial_ref_sys")
      .values({ srid, ...(isProjText(text) ? { proj4text: text } : { srtext: text }) })
      .execute();
    return srid;
  } catch (cause) {
    if (!isDatabaseError(cause)) throw cause;
    throw new TopostoreError(
      "unknown-crs",
      `${describeCrs(crs)} cannot be added to spatial_ref_sys: ${cause.message}`,
      {
        hint: "Transform the file to a known system with --srid N, or import it as a role that may write that table.",
        cause,
      },
    );
  }
}
