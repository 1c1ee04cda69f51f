import { expect, test } from "vitest";
import { hasServer } from "../support/database.js";
import { useHome } from "../support/manual.js";

const { runPage } = useHome();

test.each([
  ["reference/sign-in", /group:survey.*editor of town/s],
  ["reference/operations", /Restored.*register_copy is sound/s],
  ...(hasServer ? [["reference/service", /topo_\S{43}.*survey +token.*editor.*Dropped survey/s]] : []),
  ...(hasServer
    ? [
        [
          "reference/grants",
          /editor of shire \(parcels; in districts\/north\).*no rights.*revoke.*Dropped group:north/s,
        ],
      ]
    : []),
])("the examples of %s run, in order", (name, output) => {
  expect(runPage(name)).toMatch(output);
});
