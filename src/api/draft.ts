import { closeDraft, type DraftInfo, describeDraft, lockDraft } from "../catalog/drafts/drafts.js";
import type { Database } from "../db/database.js";
import { checked } from "../requests/check.js";
import { DRAFT_OPTIONS, type DraftOptions } from "../requests/options/drafts.js";

/** A change in preparation. It shows the dataset as of its base, with its own changes. */
export class Draft {
  readonly name: string;
  /** The name of its dataset. */
  readonly dataset: string;
  /** That of the dataset itself. */
  readonly #database: Database;

  /** @internal */
  constructor(database: Database, dataset: string, name: string) {
    this.name = name;
    this.dataset = dataset;
    this.#database = database;
  }

  info(): Promise<DraftInfo> {
    return this.#database.view(this.dataset, (session) => describeDraft(session, this.name));
  }

  /** Drops its changes for good, and frees its name and the keys that it has given. */
  async discard(options: DraftOptions = {}): Promise<DraftInfo> {
    const { lockTimeout, ...note } = checked(options, DRAFT_OPTIONS);
    return this.#database.write(
      this.dataset,
      async (session) => {
        await closeDraft(session, await lockDraft(session, this.name), "discarded", note);
        return describeDraft(session, this.name);
      },
      lockTimeout,
    );
  }
}
