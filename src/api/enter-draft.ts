import type { Database } from "../db/database.js";
import { checkDraftName } from "../values/names.js";

/** The database on which all work is done in a draft, after what SQL has written there is noded. Without a name, it stays as it is. */
export function enterDraft(database: Database, dataset: string, name: string | undefined): Database {
  if (name === undefined) return database;
  const settle = async (): Promise<void> =>
    (await import("../commands/edit/settle.js")).settleDraft(database.origin.at(dataset).inDraft({ name }), dataset);
  return database.inDraft({ name: checkDraftName(name), settle });
}
