/** The files of charts that a dataset keeps, since updates address a producer's records and not our primitives. */
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import { traceUndos } from "./changesets.js";

export interface KeptFile {
  cell: string;
  changeset: number;
  /** The changeset of the cell's file before it. */
  follows: number | null;
  name: string;
  is_base: boolean;
}

const COLUMNS = ["cell", "changeset", "follows", "name", "is_base"] as const;

async function readAll(session: Session) {
  const files = await session.db.selectFrom("_chart_file").select(COLUMNS).orderBy("changeset").execute();
  const undos = session.db.selectFrom("changeset").select(["id", "undoes"]).where("undoes", "is not", null);
  const { undone, origins } = traceUndos(await undos.orderBy("id").execute());
  return { files, standing: files.filter(({ changeset }) => !undone.has(changeset)), origins };
}

/** Those whose changesets have not been undone, oldest first. */
export const readStandingFiles = async (session: Session): Promise<KeptFile[]> => (await readAll(session)).standing;

/** Each update builds on the file before it, so only a cell's last file can be undone, and only its next one redone. */
export async function checkChartOrder(session: Session, changeset: number): Promise<void> {
  const { files, standing, origins } = await readAll(session);
  const { origin, isRedo: takesBack } = origins.get(changeset) ?? { origin: changeset, isRedo: true };
  for (const file of files.filter((one) => one.changeset === origin)) {
    const last = standing.findLast(({ cell }) => cell === file.cell);
    if ((last?.changeset ?? null) === (takesBack ? origin : file.follows)) continue;
    const isRepeat = takesBack !== standing.includes(file);
    const reason = isRepeat
      ? "it has been undone already"
      : `${file.cell} has ${last ? `come to ${last.name}` : "been taken out"} since`;
    throw new TopostoreError("undo-conflict", `changeset ${changeset} cannot be undone: ${reason}`, {
      subjects: last ? [`changeset:${last.changeset}`] : [],
      hint:
        takesBack && !isRepeat
          ? "Undo the cell's later updates first, newest first."
          : "Import the file that is wanted.",
    });
  }
}

/** A value cannot be erased from a producer's file, and later updates need that. */
export async function refuseChartFields(session: Session, layer: string, names: string[]): Promise<void> {
  const [file] = await session.rows<{ name: string }>("SELECT name FROM _chart_file WHERE fields -> $1 ?| $2 LIMIT 1", [
    layer,
    names,
  ]);
  if (!file) return;
  throw new TopostoreError(
    "field-in-use",
    `the field "${names.at(-1)}" cannot be purged, since the dataset keeps ${file.name}`,
    {
      subjects: [`layer:${layer}`],
      hint: "Nothing was changed. Export the dataset, import that into a new one, purge the field there, and drop this dataset.",
    },
  );
}
