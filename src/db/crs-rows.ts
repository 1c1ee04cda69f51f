/** A dataset's row of `spatial_ref_sys`, and the copy that the dataset keeps of it. */
import { type CrsDefinition, parseCrs } from "../geometry/crs/definition.js";
import type { Identifier } from "../geometry/crs/text.js";
import { messageOf } from "../problems/wording.js";
import { isDatabaseError } from "./errors.js";
import type { CrsRow, DatasetRow } from "./schema/tables.js";
import type { Session } from "./session.js";

/** The systems that come with PostGIS. Each of its releases may spell them differently. */
const STANDARD_AUTHORITIES = ["EPSG", "ESRI", "IGNF", "SPATIALREFERENCING.ORG"];

export const CRS_COLUMNS = ["srid", "auth_name", "auth_srid", "srtext", "proj4text"] as const;

export const findCrsRow = (session: Session, srid: number): Promise<CrsRow | undefined> =>
  session.db.selectFrom("spatial_ref_sys").select(CRS_COLUMNS).where("srid", "=", srid).executeTakeFirst();

/** A row's code, if other programs know its authority. Any other code means something only in its own database. */
export function publicCodeOf({ auth_name, auth_srid }: CrsRow): Identifier | undefined {
  const authority = auth_name?.toUpperCase() ?? "";
  return /^(EPSG|ESRI)$/.test(authority) && auth_srid ? { authority, code: auth_srid } : undefined;
}

export const textOf = ({ srtext, proj4text }: CrsRow): string => srtext || proj4text || "";

/** What PROJ is given for a row, as PostGIS does it: the code, unless that is made up, and else the text. */
export function projNameOf(row: CrsRow): string {
  const id = publicCodeOf(row);
  const isReal = id && (!row.srtext || new RegExp(`"${id.authority}",\\s*"?${id.code}\\b`).test(row.srtext));
  return isReal ? `${id.authority}:${id.code}` : textOf(row);
}

/** PostGIS reports all that PROJ refuses as an internal error. */
export const isProjFailure = (error: unknown): boolean => isDatabaseError(error) && error.code === "XX000";

/** After some of those the embedded database starts again, and then no savepoint is left to go back to. */
export const isRecoverable = (error: unknown): boolean => !messageOf(error).includes("GEOS or PROJ failed");

/** The system that a dataset was created in. Undefined for local coordinates, and for one that cannot be read. */
export const originalDefinition = ({ crs_row }: DatasetRow): CrsDefinition | undefined =>
  parseCrs(crs_row?.srtext ?? "", crs_row?.proj4text);

export const isSameRow = (a: CrsRow, b: CrsRow): boolean =>
  (["auth_name", "auth_srid", "srtext", "proj4text"] as const).every((column) => a[column] === b[column]);

const isStandard = ({ auth_name }: CrsRow): boolean => STANDARD_AUTHORITIES.includes(auth_name?.toUpperCase() ?? "");

/** Gives this database another's row, unless it has it. Returns false if the number means another system here. */
export async function adoptCrsRow(session: Session, row: CrsRow): Promise<boolean> {
  const present = await findCrsRow(session, row.srid);
  if (!present) await session.db.insertInto("spatial_ref_sys").values(row).execute();
  return (
    !present ||
    isSameRow(present, row) ||
    (isStandard(row) && isStandard(present) && row.auth_srid === present.auth_srid)
  );
}

/** "uncopied" means that the row is there, but the dataset has no copy to compare it with. */
export type CrsFault = "gone" | "altered" | "uncopied";

export async function findCrsFault(session: Session, { srid, crs_row }: DatasetRow): Promise<CrsFault | undefined> {
  if (srid === 0) return undefined;
  const present = await findCrsRow(session, srid);
  if (!present) return "gone";
  if (!crs_row) return "uncopied";
  return isStandard(crs_row) || isSameRow(present, crs_row) ? undefined : "altered";
}
