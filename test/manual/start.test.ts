import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { countsOf, projectPath } from "../support/database.js";
import { blocks, page, useHome } from "../support/manual.js";

const { db, runAtHome, runShell } = useHome();

test("the README's commands run, and so does the data model's query on their result", async () => {
  expect(runShell(blocks("README.md", "sh")[1])).toMatch(
    /Imported 9 features.*parcels\/8.*Changeset 2.*Changeset 3.*cadastre is sound.*Wrote 9 features/s,
  );
  // Twelve inner sides, six of 20 m and six of 30 m, each from both sides. A second layer with the same keys adds none.
  runShell("topostore import cadastre seeds/parcels.geojson --layer zones");
  expect((await db.rows(blocks("docs/reference/data-model.md", "sql")[0])).reduce((sum, row) => sum + row.sum, 0)).toBe(
    600,
  );
});

test.each([
  ["README.md", "parcels/8"],
  ["docs/library.md", "west-road"],
])("the program in %s runs", (path, output) => {
  expect(runAtHome(process.execPath, ["--input-type=module", "-e", blocks(path, "ts")[0]])).toContain(output);
});

test("the manual names every command and option", async () => {
  const commandsUnder = async (...path) => {
    const { stdout } = await cli([...path, "--help"]);
    const options = stdout.match(/(?<=^ {2}(-\w, )?)--(?!version|output)[a-z-]+/gm);
    for (const word of [path.join(" "), ...options]) expect(page("docs/reference/cli.md")).toContain(word);
    const names = [...(stdout.split("Commands:")[1] ?? "").matchAll(/^ {2}(?!help)(\w+)/gm)].map((match) => match[1]);
    for (const name of names) await commandsUnder(...path, name);
    return names;
  };
  expect((await commandsUnder()).length).toBeGreaterThan(8);
});

test("each seed has the nodes, edges and faces that its page says", async () => {
  const rows = [...page("seeds/README.md").matchAll(/^\| `(.+?)` \|.*\| (\d+) \| (\d+) \| (\d+) \|$/gm)];
  for (const [, file, ...counts] of rows) {
    const isLocal = !/^(parcels|lots)/.test(file);
    const { dataset } = await db.importFiles(projectPath(`seeds/${file}`), isLocal ? { srid: 0 } : {});
    expect(Object.values(await countsOf(dataset)), file).toEqual(counts.map(Number));
  }
  expect(rows).toHaveLength(5);
});
