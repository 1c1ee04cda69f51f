/** The audit judges what the kernel has made, so it must not rely on the kernel. */
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { describe, expect, test } from "vitest";
import { findSelfContact } from "../../src/audit/tile/self-contact.js";
import { briefAudit, damage } from "../support/damage.js";
import { hasServer, projectPath, useStore } from "../support/database.js";
import { geosFaults } from "../support/geos.js";
import { page } from "../support/manual.js";
import { seeds } from "../support/size.js";
import { randomSource } from "../support/surveys.js";

const STATIC = /^(?:import|export) (?:[^";]* from )?"(\.[^"]+)"/gm;
const DYNAMIC = /\bimport\("(\.[^"]+)"\)/g;

const importsOf = (file, pattern) =>
  [...readFileSync(projectPath(`dist/${file}`), "utf8").matchAll(pattern)].map(([, path]) =>
    posix.join(posix.dirname(file), path),
  );

/** The built files that are loaded with some. */
function loadedWith(files) {
  const loaded = new Set<string>(files);
  for (const file of loaded) for (const other of importsOf(file, STATIC)) loaded.add(other);
  return [...loaded];
}

const AUDIT = readdirSync(projectPath("src/audit"), { recursive: true })
  .map((path) => `audit/${path.replaceAll("\\", "/")}`)
  .flatMap((path) => (path.endsWith(".ts") ? path.replace(/ts$/, "js") : []));

const isOfKernel = (file) => file.startsWith("kernel/");

test("the audit loads no file of the kernel", () => {
  expect(loadedWith(AUDIT)).toContain("geometry/orientation.js");
  expect(loadedWith(AUDIT).filter(isOfKernel)).toEqual([]);
});

test("but for the validity of a 3D feature, which it loads on demand, as the manual says", () => {
  const loaded = loadedWith(AUDIT);
  const onDemand = loaded
    .flatMap((file) => importsOf(file, DYNAMIC))
    .filter((file) => loadedWith([file]).some(isOfKernel));
  const entries = loadedWith(onDemand)
    .filter((file) => !isOfKernel(file))
    .flatMap((file) => importsOf(file, STATIC).filter(isOfKernel));
  expect([onDemand, entries]).toEqual([["profiles/space-judge.js"], ["kernel/space/shell-faults.js"]]);
  expect(page("docs/architecture.md")).toContain("`src/kernel/space/shell-faults.ts`");
});

const ring = (...xy) => `(${[...xy, xy[0]].join()})`;
const square = (a, b) => ring(`${a} ${a}`, `${b} ${a}`, `${b} ${b}`, `${a} ${b}`);

/** PostGIS parses no text with an open or a short ring, but takes one as hexadecimal WKB. */
function rawPolygon(...rings) {
  const [count, double] = [
    (n) => Buffer.from(Int32Array.of(n).buffer),
    (xy) => Buffer.from(Float64Array.from(xy).buffer),
  ];
  const parts = rings.flatMap((xy) => [count(xy.length / 2), double(xy)]);
  return Buffer.concat([Buffer.of(1), count(3), count(rings.length), ...parts]).toString("hex");
}
const SHELL = [0, 0, 9, 0, 9, 9, 0, 9, 0, 0];

describe.each(hasServer ? [false, true] : [true])("its own check of validity (embedded: %s)", (embedded) => {
  const db = useStore({ embedded });

  async function storing(geometries) {
    const { dataset } = await db.importFeatures(
      geometries.map(() => "POINT(0 0)"),
      { profile: "L2.2D.2d" },
    );
    const list = geometries.map((text) => `'${text}'`).join();
    await damage(db.store, dataset, `UPDATE feature SET geom = (ARRAY[${list}])[key::integer]::geometry`);
    return dataset;
  }

  const faultsOf = async (dataset) =>
    (await briefAudit(dataset)).filter((line) => !line.startsWith("geometry-altered"));

  test("knows the rules of Simple Features, and gives GEOS nothing that it would throw on", async () => {
    const cases = [
      [`POLYGON(${square(0, 9)}, ${square(2, 4)})`],
      [`POLYGON(${square(0, 9)}, ${ring("0 0", "4 2", "2 4")})`],
      [`MULTIPOLYGON((${square(0, 4)}), (${square(4, 8)}))`],
      [`GEOMETRYCOLLECTION(POLYGON(${square(0, 4)}), POLYGON(${square(2, 8)}), LINESTRING(1 1, 1 1))`],
      ["MULTILINESTRING((0 0, 4 4), (0 4, 4 0))"],
      ["LINESTRING(0 0, 4 0, 4 0, 4 4, 0 0)"],
      ["POLYGON EMPTY"],
      ["LINESTRING(0 0, 4 0, 2 0)", "curve-not-simple"],
      ["LINESTRING(0 0, 4 0, 4 4, 2 0)", "curve-not-simple"],
      [`POLYGON(${ring("0 0", "4 0", "2 2", "4 4", "0 4", "2 2")})`, "invalid-geometry"],
      [`POLYGON(${ring("0 0", "2 0", "4 0")})`, "invalid-geometry"],
      [`POLYGON(${square(0, 4)}, ${square(6, 8)})`, "invalid-geometry"],
      [`POLYGON(${square(0, 9)}, ${square(1, 8)}, ${square(3, 4)})`, "invalid-geometry"],
      [`POLYGON(${square(0, 8)}, ${ring("0 4", "4 2", "8 4", "4 6")})`, "invalid-geometry"],
      [`MULTIPOLYGON((${square(0, 9)}), (${square(2, 4)}))`, "invalid-geometry"],
      [rawPolygon(SHELL, [1, 1, 2, 1, 2, 2, 1, 2]), "invalid-geometry"],
      [rawPolygon(SHELL, [1, 1, 2, 1, 1, 1]), "invalid-geometry"],
      [rawPolygon(SHELL, [1, 1, Number.NaN, 1, 2, 2, 1, 1]), "geometry-malformed"],
      [rawPolygon(SHELL, [1, 1, 1e308, 1, -1e308, 1e308, 1, 1]), "geometry-malformed"],
    ];
    const expected = cases.flatMap(([, code], i) => (code ? `${code} things/${i + 1}` : []));
    expect(await faultsOf(await storing(cases.map(([text]) => text)))).toEqual(expected.sort());
  });

  test("says where a hole crosses its shell, also from a thread", async () => {
    const dataset = await storing([
      "POINT(50 50)",
      `POLYGON(${square(0, 4)}, ${ring("2 1", "6 1", "4 1.5")})`,
      "POINT(90 90)",
    ]);
    const { findings } = await db.auditInTiles(dataset, 20, { jobs: 2 });
    expect(findings.filter(({ code }) => code === "invalid-geometry")).toMatchObject([
      { subjects: ["things/2"], clause: "DGIWG-100 C10", location: [4, expect.toSatisfy((y) => y === 1 || y === 1.5)] },
    ]);
  });

  test.each(seeds(1))("agrees with GEOS on random lines and rings (seed %i)", async (seed) => {
    const random = randomSource(seed);
    const whole = (below) => Math.floor(random() * below);
    // Stars with a vertex or none astray are long, and as often simple as not. Short scribbles are degenerate.
    const star = (length) =>
      Array.from({ length }, (_, i) => {
        const [angle, radius] = [(2 * Math.PI * (random() < 0.01 ? whole(length) : i)) / length, 20 + whole(80)];
        return `${Math.round(radius * Math.cos(angle))} ${Math.round(radius * Math.sin(angle))}`;
      });
    const scribble = () => Array.from({ length: 3 + whole(4) }, () => `${whole(4)} ${whole(4)}`);
    const paths = Array.from({ length: 600 }, (_, i) => (i % 3 ? scribble() : star(14 + whole(80))));
    for (const write of [(xy) => `LINESTRING(${xy})`, (xy) => `POLYGON(${ring(...xy)})`]) {
      const dataset = await storing(paths.map(write));
      const due = (await geosFaults(db.store, dataset.name)).map((fault) => fault.split(" ")[0]);
      expect((await faultsOf(dataset)).map((fault) => fault.split(" ")[1])).toEqual(due.sort());
      expect(due.length).toSatisfy((count) => count > 100 && count < 500);
    }
  });
});

test("a star of long spikes is judged with few looks at each vertex", () => {
  const xy = Array.from({ length: 4000 }, (_, i) =>
    [Math.cos, Math.sin].map((f) => (i % 2 ? 1e6 : 1e3) * f((i * Math.PI) / 2000)),
  ).flat();
  let looks = 0;
  const watched = new Proxy(xy, { get: (target, key) => ++looks && target[key] });
  expect(findSelfContact(watched)).toBeUndefined();
  // A look at every pair of segments would take more than 16,000 for each.
  expect(looks / 4000).toBeLessThan(1500);
});
