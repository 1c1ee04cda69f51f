import { expect, test } from "vitest";
import { useHome } from "../support/manual.js";

const { runPage } = useHome();

test.each([
  ["reference/clean", /cleaned 1 overlap, 1 gap/],
  [
    "reference/deliveries",
    /Would sync.*changeset 3: 1 created, 1 updated, 0 deleted, 2 unchanged. Cleaned 1 overlap.*Town +true.*1 updated, 1 deleted.*pass --since 4.*Wrote 1 feature.*0 created, 1 updated/s,
  ],
  [
    "reference/history",
    /2 .* ana .*Wrote 1 feature.*would drop 1 earlier state.*Dropped 1.*history-pruned.*purged the field use/s,
  ],
])("the examples of %s run, in order", (name, output) => {
  expect(runPage(name)).toMatch(output);
});
