import { expect, test } from "vitest";
import { useHome } from "../support/manual.js";

const { follow, runPage } = useHome();

test("the monthly delivery prints what its guide quotes", async () => {
  expect(await follow("guides/monthly-delivery")).toContain("40% of the area of parcels/2");
});

test.each([
  ["reference/clean", /cleaned 1 overlap, 1 gap/],
  [
    "reference/history",
    /2 .* ana .*Wrote 1 feature.*would drop 1 earlier state.*Dropped 1.*history-pruned.*purged the field use/s,
  ],
])("the examples of %s run, in order", (name, output) => {
  expect(runPage(name)).toMatch(output);
});
