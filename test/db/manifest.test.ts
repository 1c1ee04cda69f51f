/** The files that are generated from pg_catalog. `npm run manifest` renews them. */
import { beforeAll, expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { readSchemas, writeManifest } from "../support/manifest.js";
import { writeTableTypes } from "../support/table-types.js";

const db = useStore();
const read = { schemas: undefined };

beforeAll(async () => {
  read.schemas = await readSchemas(db.database);
});

test.each([
  ["manifest.jsonl", writeManifest],
  ["tables.d.ts", writeTableTypes],
])('sql/%s is what pg_catalog says (renew it with "npm run manifest")', async (file, write) => {
  await expect(write(read.schemas)).toMatchFileSnapshot(`../../sql/${file}`);
});
