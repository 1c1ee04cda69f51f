import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { profiles } from "../../src/index.js";
import { CODES } from "../../src/problems/codes.js";
import { hasServer, projectPath } from "../support/database.js";
import { blocks, page, useHome } from "../support/manual.js";

const { db, follow, home, runAtHome, runShell } = useHome();

test.each([
  ["reference/profiles", /sketch has the profile L6/],
  ["reference/relations", /FF2F01212/],
  // Round parcel 5: 20 m east and 10 m north to its corner, 30 m along its side, and the same down again.
  ["reference/routes", `Length ${(2 * Math.hypot(20, 10) + 30).toFixed(4)}`],
  ["reference/rules", /rule 10.*deleted parcels\/5.*a lake/s],
])("the examples of %s print what it quotes", async (name, output) => {
  expect(await follow(name)).toMatch(output);
});

test("the nightly audit finds the guide's damage, and the repair puts parcel 7 back", async () => {
  await follow("guides/nightly-audit");
  const { features } = JSON.parse(readFileSync(join(home, "damage.geojson"), "utf8"));
  expect(features.map(({ properties }) => properties.code)).toEqual(["face-missing", "feature-geometry-differs"]);
  for (const report of ["estate.html", "damage.html"]) expect(existsSync(join(home, report)), report).toBe(true);
  expect(await db.rows("SELECT ST_XMin(geom) AS west FROM topo_estate.layer_parcels WHERE key = '7'")).toEqual([
    { west: 500000 },
  ]);
  expect(await follow("reference/audit")).toContain("where it has changed");
  await follow("reference/repair");
});

test("each query of the cookbook gives the rows that it shows", async () => {
  for (const block of blocks("docs/guides/sql.md", "sh").filter((one) => one.includes("topostore import")))
    runShell(block);
  const queries = blocks("docs/guides/sql.md", "sql");
  for (const query of queries) {
    const rows = (await db.rows(query)).map((row) => Object.values(row).join(" "));
    expect(`-- ${rows.join("; ")}`, query).toBe(query.trim().split("\n").at(-1));
  }
  expect(queries.length).toBeGreaterThanOrEqual(12);
  expect(runShell(blocks("docs/guides/sql.md", "sh").find((block) => block.includes("UPDATE")))).toMatch(
    /sql.*updated parcels/,
  );
  if (!hasServer) return;
  writeFileSync(join(home, "typed.mts"), blocks("docs/guides/sql.md", "ts")[0]);
  runAtHome(projectPath("node_modules/.bin/tsc"), ["--noCheck", "--module", "nodenext", "typed.mts"]);
  expect(runAtHome(process.execPath, ["typed.mjs"])).toBe("2 20.0\n4 30.0\n");
});

test("the page on conformance has every clause, and each row names a test that exists", () => {
  const rows = page("docs/reference/conformance.md")
    .split("\n")
    .filter((line) => line.startsWith("| ") && !line.includes("| Asks |"));
  const clauses = rows.flatMap((row) => row.split("|")[1].match(/\b[CS]\d+/g) ?? []);
  const numbered = (letter, length) => Array.from({ length }, (_, i) => `${letter}${i + 1}`);
  expect(clauses.sort()).toEqual([...numbered("C", 33), ...numbered("S", 34)].sort());
  for (const { name } of profiles().filter(({ standard }) => standard === "DGIWG-113"))
    expect(rows.join()).toContain(`\`${name}\``);
  for (const row of rows) {
    expect(row).toMatch(/\| `[\w/]+`: [^|]+ \|$/);
    for (const [, file, words] of row.matchAll(/\| `(\w+\/[\w/]+)`: ([^|]+) (?=\|)/g)) {
      const titles = page(`test/${file}.test.ts`).matchAll(/(?:test|describe|\))\(\s*"([^"]+)",\s*(?:async )?\(/g);
      expect(
        [...titles].some(([, title]) => title.includes(words)),
        row,
      ).toBe(true);
    }
  }
});

const CODES_INTRODUCTION = `# Codes

This page lists the code of every error, warning and audit finding. The command line prints the code in brackets after the message:

\`\`\`
error: lots/2 overlaps lots/3 by 4 m² near (500060.1, 5000010)  [features-overlap, rule no-overlaps]
\`\`\`

The library and the HTTP API give the same code in the member \`code\`. A program should test the code, because the wording of a message may change.
The column "Clause" names the clause of a [standard](conformance.md), or the [guarantee](data-model.md#guarantees), that is broken.
`;

const CODE_SECTIONS = [
  ["input", "Wrong usage or input", "The command or its input must be corrected. The exit status is 2."],
  [
    "refusal",
    "Refusals",
    "The request was understood, but cannot be carried out on the data as it is. The exit status is 1.",
  ],
  ["failure", "Failures", "The database, another service or topostore itself has failed. The exit status is 3."],
  ["warning", "Warnings", "The work was done, and a warning does not change the exit status."],
  [
    "violation",
    "Violations",
    "Features break a [profile](profiles.md) or a [rule](rules.md), or would break it after the change. The exit status is 1.",
  ],
  [
    "finding",
    "Findings",
    "An [audit](audit.md) has found damage, or an edit was refused because it would cause this damage. The exit status is 1.",
  ],
];

test("the page of codes is the catalogue (update it with vitest -u)", async () => {
  const sections = CODE_SECTIONS.map(([kind, title, note]) => {
    const entries = Object.entries(CODES).filter(([, entry]) => entry.kind === kind);
    const columns = entries.some(([, { clause }]) => clause) ? ["Code", "Meaning", "Clause"] : ["Code", "Meaning"];
    const toRow = (cells) => `| ${cells.slice(0, columns.length).join(" | ")} |`;
    const rows = entries.map(([code, { meaning, clause }]) => toRow([`\`${code}\``, meaning, clause ?? ""]));
    return [`## ${title}`, "", note, "", toRow(columns), `|${"---|".repeat(columns.length)}`, ...rows, ""].join("\n");
  });
  await expect([CODES_INTRODUCTION, ...sections].join("\n")).toMatchFileSnapshot("../../docs/reference/codes.md");
});
