/** The bodies of requests and answers, for the OpenAPI document. Those of requests are the definitions that the library checks. */

import { CHECK_SCHEMAS } from "./checks.js";
import { DATASET_SCHEMAS } from "./datasets.js";
import { DRAFT_SCHEMAS } from "./drafts.js";
import { EDIT_SCHEMAS } from "./edits.js";
import { FEATURE_SCHEMAS } from "./features.js";
import { HISTORY_SCHEMAS } from "./history.js";
import { IMPORT_SCHEMAS } from "./imports.js";
import { QUERY_SCHEMAS } from "./queries.js";
import { SERVICE_SCHEMAS } from "./service.js";
import { SURVEY_SCHEMAS } from "./survey.js";
import { USER_SCHEMAS } from "./users.js";

export const SCHEMAS = {
  ...SERVICE_SCHEMAS,
  ...USER_SCHEMAS,
  ...DATASET_SCHEMAS,
  ...FEATURE_SCHEMAS,
  ...EDIT_SCHEMAS,
  ...SURVEY_SCHEMAS,
  ...HISTORY_SCHEMAS,
  ...DRAFT_SCHEMAS,
  ...QUERY_SCHEMAS,
  ...CHECK_SCHEMAS,
  ...IMPORT_SCHEMAS,
};

export type SchemaName = keyof typeof SCHEMAS;
