import { expect, test } from "vitest";
import { COMMAND_NAMES } from "../../src/cli/catalogue.js";
import { buildProgram } from "../../src/cli/program.js";
import { countsOf, hasServer, projectPath } from "../support/database.js";
import { blocks, page, useHome } from "../support/manual.js";

const { db, follow, runAtHome, runShell } = useHome();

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

test.each(["planning-a-dataset", "parcels-in-districts", ...(hasServer ? ["postgis-topology"] : [])])(
  "the guide %s prints what it quotes",
  (name) => follow(`guides/${name}`),
);

test("the manual names every command and option", async () => {
  const { program } = await buildProgram(COMMAND_NAMES, process);
  const wordsOf = (command, path) => [
    path.join(" "),
    ...command.options.map(({ long }) => long),
    ...command.commands.flatMap((inner) => wordsOf(inner, [...path, inner.name()])),
  ];
  const words = wordsOf(program, []).filter((word) => !/^--(version|output)$/.test(word));
  expect(words.length).toBeGreaterThan(200);
  expect(words.filter((word) => !page("docs/reference/cli.md").includes(word))).toEqual([]);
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
