/** What an import answers. */

import type { ImportedChart, ImportResult } from "../../commands/import/options.js";
import { Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { adjusted, each, integer, type Members, orNull, problems, reference, string } from "./parts.js";

const syncCounts = object(each(integer, "created", "updated", "deleted", "unchanged"));

export const IMPORT_SCHEMAS = {
  CancelledImport: object({ imported: orNull(reference("ImportResult")) }),
  ImportResult: object({
    dataset: string,
    changeset: orNull(integer),
    features: integer,
    filled: maybe(integer),
    sync: maybe(syncCounts),
    charts: maybe(
      list(
        object({
          ...each(string, "cell", "standard"),
          ...each(integer, "edition", "update"),
          issued: orNull(string),
          changeset: orNull(integer),
          sync: maybe(syncCounts),
        } satisfies Members<ImportedChart>),
      ),
    ),
    cleaned: maybe(object(each(integer, "overlaps", "gaps", "overshoots", "undershoots"))),
    excluded: maybe(integer),
    layers: list(object({ name: string, features: integer })),
    adjusted,
    ...each(problems, "repaired", "skipped", "warnings"),
  } satisfies Members<ImportResult>),
};
