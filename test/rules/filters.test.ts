import { expect, test } from "vitest";
import { RULES } from "../../src/rules/catalogue.js";
import { useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";

const db = useStore();

/** Features of c would mend or break each rule, if it took them for those of a or b. */
// biome-ignore format: a kind a line
const SCENE = {
  a: ["POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 6 3, 6 6, 3 6, 3 3))", box(8, 0, 12, 2), "LINESTRING(20 0, 24 0)", "LINESTRING(24 0, 28 0)",
    "LINESTRING(22 -2, 22 2)", "LINESTRING(30 0, 34 4, 34 0, 30 4)", "MULTIPOINT(1 1, 40 0)"],
  b: [box(0, 0, 5, 9), "LINESTRING(20 0, 23 0)", "LINESTRING(26 -1, 26 1)", "POINT(11 1)", "POINT(28 0)"],
  c: [box(-1, -1, 50, 10), box(3, 3, 6, 6), "LINESTRING(24 0, 24 5, 40 0)", "LINESTRING(21 -1, 21 1)", "MULTIPOINT(2 2, 10 1)"],
};

test("each spatial rule finds under filters what it finds in layers of just those features", async () => {
  const operations = (layerOf) =>
    Object.entries(SCENE).flatMap(([kind, shapes]) =>
      shapes.map((shape, i) => insert(kind + i, shape, { layer: layerOf(kind), properties: { kind } })),
    );
  const apart = await newEditor(
    db,
    operations((kind) => kind),
  );
  const together = await newEditor(
    db,
    operations(() => "all"),
  );
  const found = async ({ dataset }, spec) =>
    (await dataset.addRule({ ...spec, severity: "warning" })).findings.map(({ subjects, location }) => [
      subjects.map((subject) => subject.split("/").at(-1)),
      location,
    ]);
  for (const [rule, { otherLayers }] of Object.entries(RULES).filter(([, kind]) => "say" in kind)) {
    const more = rule === "min-size" ? { size: 5 } : {};
    for (const hasOthers of { none: [false], optional: [false, true], required: [true] }[otherLayers]) {
      const expected = await found(apart, { rule, layers: ["a"], ...more, ...(hasOthers && { otherLayers: ["b"] }) });
      const others = hasOthers && { otherLayers: ["all"], otherWhere: "kind = 'b'" };
      expect(expected, rule).not.toEqual([]);
      expect(await found(together, { rule, layers: ["all"], where: "kind = 'a'", ...more, ...others }), rule).toEqual(
        expected,
      );
    }
  }
});
