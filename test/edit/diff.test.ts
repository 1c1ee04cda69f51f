import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { scratchFile, useStore } from "../support/database.js";
import { plot, rectangle, useService } from "../support/service.js";
import { block, inSpace, solid } from "../support/solids.js";

const db = useStore();
const http = useService(db);
const MARKUP = "<script>alert(1)</script>";

const brief = ({ features }) =>
  features.map(({ feature, change, before, after }) => [feature, change, before?.area, after?.area]);

describe("the difference between two changesets", () => {
  let [dataset, name, home] = [null, "", ""];
  beforeAll(async () => {
    ({ dataset, name, home } = await http.parcels());
    const edit = (...operations) => dataset.edit({ operations });
    await edit({ op: "update", feature: "parcels/1", properties: { use: MARKUP, deed: 9007199254740993n } });
    await edit({ op: "merge", features: ["parcels/5", "parcels/6"] });
    await dataset.undo(3);
    await edit({ op: "insert", layer: "parcels", key: "shed", geometry: rectangle(90, 5, 100, 15) });
    await edit({ op: "delete", feature: "parcels/shed" });
    await edit(
      { op: "delete", feature: "parcels/9" },
      { op: "insert", layer: "parcels", key: 9, geometry: rectangle(60, 40, 90, 70) },
    );
  });

  const u = undefined;
  test.each([
    ["an import", 0, 1, Array.from({ length: 9 }, (_, i) => [`parcels/${i + 1}`, "created", u, 600])],
    [
      "a merge",
      2,
      3,
      [
        ["parcels/5", "updated", 600, 1200],
        ["parcels/6", "deleted", 600, u],
      ],
    ],
    [
      "its undo",
      3,
      4,
      [
        ["parcels/5", "updated", 1200, 600],
        ["parcels/6", "created", u, 600],
      ],
    ],
    ["a merge and its undo", 2, 4, []],
    [
      "a neighbour's vertices",
      4,
      5,
      [
        ["parcels/shed", "created", u, 100],
        ["parcels/3", "adjusted", 600, 600],
      ],
    ],
    ["what came and went", 4, 6, []],
    ["a key that is used again", 6, 7, [["parcels/9", "updated", 600, 900]]],
    ["nothing", 7, 7, []],
  ])("%s", async (_name, from, to, expected) => {
    expect(brief(await dataset.diff(from, { to }))).toEqual(expected);
  });

  test("has old and new values with every digit", async () => {
    const [one] = (await dataset.diff(1, { to: 2 })).features;
    expect(one).toMatchObject({ fields: ["use", "deed"], reshaped: false });
    expect(one.after.properties).toEqual({ ...one.before.properties, use: MARKUP, deed: 9007199254740993n });
  });

  test("is paged over HTTP, with the counts of all", async () => {
    const page = (await http.get(`${home}/changesets/1/diff?limit=2&offset=7`)).json;
    expect([page.counts.created, page.unit, brief(page).map(([key]) => key)]).toEqual([
      9,
      "m",
      ["parcels/8", "parcels/9"],
    ]);
    expect((await http.get(`${home}/changesets/1/diff?offset=9`)).json).toMatchObject({
      counts: { created: 9 },
      features: [],
    });
    expect((await http.get(`${home}/changesets/7/diff?from=1`)).json.counts.updated).toBe(2);
    for (const [path, status] of [
      ["8/diff", 404],
      ["0/diff", 404],
      ["2/diff?from=3", 400],
      ["2/diff?layers=no", 404],
    ])
      expect((await http.get(`${home}/changesets/${path}`)).status).toBe(status);
  });

  test("is printed, and drawn in a report in which markup stays text", async () => {
    const path = scratchFile("changes.html");
    const diff = () => cli(["--db", db.target, "diff", name, "1", "3", "--report", path]);
    const { stdout } = await diff();
    expect(stdout).toMatch(/parcels\/5 +updated +\(area\) +600 m² +1,200 m²/);
    expect(stdout).toContain("From changeset 1 to 3: 2 updated, 1 deleted.");
    const html = readFileSync(path, "utf8");
    expect([html.includes("<script"), html.match(/<article/g).length, html.match(/<svg/g).length]).toEqual([
      false,
      3,
      5,
    ]);
    expect((await diff()).stderr).toContain("exists already");
  });

  test("measures solids", async () => {
    const { dataset } = await inSpace(db, { house: solid(block(0, 0, 0, 3, 4, 5)) });
    const [{ after }] = (await dataset.diff(0)).features;
    expect([after.area, after.volume]).toEqual([94, expect.closeTo(60)]);
  });
});

test("HTTP lists overlaps and gaps with their features, and cleans only when told to", async () => {
  const { dataset, home } = await http.parcels();
  await dataset.edit({
    operations: [
      { op: "delete", feature: "parcels/5" },
      { op: "insert", layer: "parcels", key: "a", geometry: plot(89, 0, 120, 0, 120, 20, 89, 20) },
    ],
  });
  expect((await http.get(`${home}/overlaps?layer=parcels`)).json).toMatchObject([
    { features: ["parcels/3", "parcels/a"], area: 20 },
  ]);
  const [gap] = (await http.get(`${home}/gaps?layer=parcels&beside`)).json;
  expect([gap.area, gap.features.length]).toEqual([600, 8]);
  const clean = async (more) => (await http.call("POST", `${home}/clean?layer=parcels${more}`)).json;
  expect(await clean("")).toMatchObject({ changeset: null, cleaned: { overlaps: 1, gaps: 0 } });
  expect(await clean("&apply")).toMatchObject({ changeset: 3 });
  expect(await dataset.overlaps("parcels")).toEqual([]);
});
