import { expect, test } from "vitest";
import { blocks, useHome } from "../support/manual.js";

const { runPage, runShell } = useHome();

test("the examples of curves and heights run", () => {
  expect(blocks("docs/reference/curves.md", "sh").map(runShell).join()).toMatch(
    /CIRCULARSTRING.*314\.15926535.*Wrote 2.*Changeset 1/s,
  );
  expect(runShell(blocks("docs/reference/heights.md", "sh")[0])).toMatch(/52\.5 45 102\.25.*refused with status 1/s);
});

test.each([
  ["reference/exporting", /Wrote 9 features.*Wrote \d features.*Imported 9 features/s],
  ["reference/gml", /No violation of L5_2D.*C\.3\.4.*refused with status 1.*Imported 10 features/s],
  [
    "reference/charts",
    /update 1 as changeset 2.*wrecks.*deleted.*Wrote 15 features.*Wrote 14.*10.02, ?54.02.*update 1 as changeset 4.*No error/s,
  ],
  ["reference/city-models", /Imported 3 features.*Wrote 3 features/s],
  [
    "reference/solids",
    /capped 1 planar hole.*building\/low +0 +40.*building\/high.*by building\/low, building\/high, building\/shed.*540/s,
  ],
])("the examples of %s run, in order", (name, output) => {
  expect(runPage(name)).toMatch(output);
});
