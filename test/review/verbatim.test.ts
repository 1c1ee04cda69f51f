import { expect, test } from "vitest";
import { shapesOf } from "../drafts/support.js";
import { findingsOf, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";

const db = useStore();

/** Long slivers that cross at shallow angles, so that their sides are bent by rounding again and again. */
const slivers = (from) =>
  Array.from({ length: 8 }, (_, i) => {
    const [west, east] = [((i * 37 + from) % 11) * 3e-5, ((i * 53 + from) % 13) * 3e-5];
    const geometry = `POLYGON((0 ${west}, 97 ${east}, ${90 - i} ${5 + i + from}, 0 ${west}))`;
    return insert(from + i, geometry, { layer: "parcels" });
  });

test("what the dataset has left alone goes in vertex for vertex, also through an update", async () => {
  const { dataset } = await newEditor(db, slivers(1));
  const draft = await dataset.createDraft("plan");
  await draft.edit({ operations: slivers(11) });
  await draft.clean("parcels", { apply: true });
  const drafted = await shapesOf(draft);
  await dataset.edit({ operations: [insert("far", box(500, 0, 510, 10), { layer: "parcels" })] });
  await draft.update();
  await draft.merge();
  expect((await shapesOf(dataset)).filter(([key]) => key !== "far")).toEqual(drafted);
  expect((await findingsOf(dataset)).filter(({ severity }) => severity === "error")).toEqual([]);
});

test.each([
  ["a change of values and fields", true],
  ["a line across them", false],
])("cleaned areas get no sliver from %s in the dataset", async (_, isValues) => {
  const { dataset, rows } = await newEditor(db, slivers(1));
  const draft = await dataset.createDraft("plan");
  await draft.edit({ operations: slivers(11) });
  await draft.clean("parcels", { apply: true, gaps: 1 });
  const drafted = await shapesOf(draft);
  if (isValues) {
    await dataset.update("parcels", { set: { use: "field" } });
    await dataset.renameField("parcels", "use", "zone");
  } else await dataset.edit({ operations: [insert("path", "LINESTRING(50 -5, 52 40)")] });
  await draft.merge();
  const owners = "(SELECT count(*) FROM %s.feature_face WHERE face = f.id)";
  expect(await rows(`SELECT id FROM %s.face f WHERE id > 0 AND ${owners} <> 1`)).toEqual([]);
  if (!isValues) return;
  const withZone = drafted.map(([key, shape]) => [key, shape, key < 11 ? { zone: "field" } : {}]);
  expect(await shapesOf(dataset)).toMatchObject(withZone);
});
