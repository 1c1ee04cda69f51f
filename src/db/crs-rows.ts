/** A dataset's row of `spatial_ref_sys`, and the copy that the dataset keeps of it. */
import { type CrsDefinition, parseCrs } from "../geometry/crs.js";
import type { Session } from "./session.js";
import type { CrsRow, DatasetRow } from "./tables.js";

/** The systems that come with PostGIS. Each of its releases may spell them differently. */
const STANDARD_AUTHORITIES = ["EPSG", "ESRI", "IGNF", "SPATIALREFERENCING.ORG"];

export const findCrsRow = (session: Session, srid: number): Promise<CrsRow | undefined> =>
  session.db
    .selectFrom("spatial_ref_sys")
    .select(["srid", "auth_name", "auth_srid", "srtext", "proj4text"])
    .where("srid", "=", srid)
    .executeTakeFirst();

/** The system that a dataset was created in. Undefined for local coordinates, and for one that cannot be read. */
export const originalDefinition = ({ crs_row }: DatasetRow): CrsDefinition | undefined =>
  parseCrs(crs_row?.srtext ?? "", crs_row?.proj4text);

export const isSameRow = (a: CrsRow, b: CrsRow): boolean =>
  (["auth_name", "auth_srid", "srtext", "proj4text"] as const).every((column) => a[column] === b[column]);

/** "uncopied" means that the row is there, but the dataset has no copy to compare it with. */
export type CrsFault = "gone" | "altered" | "uncopied";

export async function findCrsFault(session: Session, { srid, crs_row }: DatasetRow): Promise<CrsFault | undefined> {
  if (srid === 0) return undefined;
  const present = await findCrsRow(session, srid);
  if (!present) return "gone";
  if (!crs_row) return "uncopied";
  const isStandard = STANDARD_AUTHORITIES.includes(crs_row.auth_name?.toUpperCase() ?? "");
  return isStandard || isSameRow(present, crs_row) ? undefined : "altered";
}
