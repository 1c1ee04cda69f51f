/** Keeps all writers from one copy of a dataset, while its readers go on. The fence is part of the tables' guard, so it costs other datasets nothing. */
import { lockDataset } from "../../../catalog/datasets.js";
import { fillIn, tableNames } from "../../../catalog/schema.js";
import { requireDataset } from "../../../db/catalogue.js";
import { recordFunctions } from "../../../db/schema/definitions/record.js";
import { refusalScript } from "../../../db/schema/scripts.js";
import type { Session } from "../../../db/session.js";

/** Requires: the transaction may pass the fence. */
export async function setFence(session: Session, name: string, is_moving: boolean): Promise<void> {
  const dataset = await lockDataset(session, name);
  if (dataset.is_moving === is_moving) return;
  await session.db.updateTable("topostore.dataset").set({ is_moving }).where("name", "=", name).execute();
  await session.run(await fillIn(session, { ...dataset, is_moving }, refusalScript(), {}));
  await recordFunctions(session, ["_refuse_direct_write"]);
}

/**
 * Waits for the writers that were past the guard when the fence was committed, as those of drafts can be.
 * Whoever takes a lock on a table afterwards sees the new guard. It holds one lock at a time, and so cannot deadlock.
 */
export async function outlastWriters(session: Session, name: string): Promise<void> {
  const tables = tableNames(await requireDataset(session, name));
  const waits = tables.map((table) => `LOCK ${table} IN SHARE MODE; ROLLBACK TO outlasting;`);
  await session.run(`SAVEPOINT outlasting; ${waits.join("\n")}`);
}
