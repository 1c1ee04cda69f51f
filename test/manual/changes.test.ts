import { expect, test } from "vitest";
import { hasServer } from "../support/database.js";
import { blocks, useHome } from "../support/manual.js";

const { runAtHome, runPage, runShell } = useHome();

test.skipIf(!hasServer)("the examples of editing run, in order", () => {
  const [[split, conflict, undo, update, diff], [transaction, feed]] = ["sh", "ts"].map((language) =>
    blocks("docs/reference/editing.md", language),
  );
  const node = (program) => runAtHome(process.execPath, ["--input-type=module", "-e", program]);
  expect(runShell(split)).toMatch(/created parcels\/10; updated parcels\/5.*2 +parcels\/5 +parcels\/10/s);
  expect(runShell(`exec 2>&1\n${conflict}`)).toMatch(/changeset 2 by survey.*refused with status 1/s);
  node(transaction);
  expect(runShell(undo)).toMatch(/Divide parcel 5.*Wrote 9 features.*deleted parcels\/10.*Undo changeset 2/s);
  expect(node(feed)).toMatch(/^2 Divide parcel 5.*\n3 .*parcels\/9.*\n4 Undo/);
  expect(runShell(update)).toMatch(/Dry run.*Changeset 5: .*updated parcels\/1.*2 features matched/s);
  expect(runShell(diff)).toMatch(/parcels\/10 +created.*From changeset 1 to 2: 1 created, 1 updated/s);
});

test.each([
  [
    "reference/fields",
    /renamed the field use.*garden,002.*9 features would lose.*status 1.*mean "zone".*status 2.*indexed/s,
  ],
  [
    "reference/survey",
    /0\.010 .*1:14,023.*parcels\/11 +150\.000.*parcels\/1 +600\.000 +601\.\d+.*updated .*marks\/A7/s,
  ],
  [
    "guides/subdivision",
    /misses by 0\.020.*parcels\/101 +1500\.000.*Changeset 4.*parcels\/100 +1 +3 +2024-03-01.*\n100\n.*Wrote 2 features.*Plan 2207/s,
  ],
  ["reference/review", /parcels\/10 +created.*lacks 1 approval.*is approved.*Changeset 4: created parcels\/10/s],
  [
    "reference/register",
    /deleted parcels\/005.*parcels\/005 +1 +3 +2024-03-01.*005 +1990-01-01.* 2024-03-01.*Wrote 9.*Plan 12.*effective-order.*status 1.*updated parcels\/004.*No draft is due/s,
  ],
  [
    "reference/drafts",
    /created parcels\/10.*Wrote 10 features.*lot-5 +open.*draft_lot_5_parcels.*sql .*deleted parcels\/9/s,
  ],
  ["guides/qgis", /Layer parcels is adaptive/],
])("the examples of %s run, in order", (name, output) => {
  expect(runPage(name)).toMatch(output);
});
