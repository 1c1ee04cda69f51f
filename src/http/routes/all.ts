import { SIGN_IN_ROUTES } from "../sign-in/routes.js";
import { ADJUSTMENT_ROUTES } from "./adjustments.js";
import { AUDIT_ROUTES } from "./audits.js";
import { BROWSE_ROUTES } from "./browse.js";
import { CHANGESET_ROUTES } from "./changesets.js";
import { COLLECTION_ROUTES } from "./collections.js";
import { COVERAGE_ROUTES } from "./coverage.js";
import { DATASET_ROUTES } from "./datasets.js";
import { DRAFT_ROUTES, inDrafts } from "./drafts.js";
import { FILE_ROUTES } from "./files.js";
import { ITEM_ROUTES } from "./items.js";
import { LINEAGE_ROUTES } from "./lineage.js";
import { QUERY_ROUTES } from "./queries.js";
import { REVIEW_ROUTES } from "./review.js";
import { SCHEMA_ROUTES } from "./schema.js";
import { SERVICE_ROUTES } from "./service.js";
import { TILE_ROUTES } from "./tiles.js";
import { UPDATE_ROUTES } from "./updates.js";
import { USER_ROUTES } from "./users.js";

const OWN = [
  ...[SERVICE_ROUTES, DATASET_ROUTES, COLLECTION_ROUTES, SCHEMA_ROUTES, ITEM_ROUTES, CHANGESET_ROUTES],
  ...[QUERY_ROUTES, BROWSE_ROUTES, COVERAGE_ROUTES, AUDIT_ROUTES, FILE_ROUTES, TILE_ROUTES, UPDATE_ROUTES],
  REVIEW_ROUTES,
  USER_ROUTES,
  SIGN_IN_ROUTES,
  LINEAGE_ROUTES,
  ADJUSTMENT_ROUTES,
].flat();

export const ROUTES = [...OWN, ...DRAFT_ROUTES, ...inDrafts(OWN)];
