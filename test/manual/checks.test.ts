import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { profiles } from "../../src/index.js";
import { CODES } from "../../src/problems/codes.js";
import { hasServer, projectPath } from "../support/database.js";
import { blocks, page, useHome } from "../support/manual.js";

const { db, home, runAtHome, runPage, runShell } = useHome();

test.each([
  [
    "reference/profiles",
    /gap.*S30.*refused with status 1.*No violation of s100-3b.*highest level.*sketch has the profile L6/s,
  ],
  ["reference/relations", /FF2F01212.*parcels\/9 +0 +2.*created uses\/farmland.*parcels\/9.*exterior.*It is a cycle/s],
  ["reference/routes", /Length 95.2769.*terrain\/drive.*network_roads/s],
  ["reference/audit", /estate is sound: checked 12 nodes.*where it has changed.*2 .* changed +sound/s],
  ["reference/repair", /face:3 +restore.*Pass --apply.*Changeset 2 has mended 1 thing/s],
  [
    "reference/rules",
    /Added rule 2.*gap of 600 m².*refused with status 1.*owners.*status 1.*rule 10.*deleted parcels\/5.*a lake/s,
  ],
])("the examples of %s run, in order", (name, output) => {
  expect(runPage(name)).toMatch(output);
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

test("the page of codes is the catalogue (update it with vitest -u)", async () => {
  const sections = [
    ["input", "Wrong usage or input", "Exit status 2."],
    ["refusal", "Refusals", "Exit status 1."],
    ["failure", "Failures", "Exit status 3."],
    ["warning", "Warnings", "The work was done."],
    ["violation", "Violations", "Of a [profile](profiles.md) or a [rule](rules.md). Exit status 1."],
    ["finding", "Findings", "What an [audit](audit.md) reports. Exit status 1."],
  ].map(([kind, title, note]) => {
    const rows = Object.entries(CODES)
      .filter(([, entry]) => entry.kind === kind)
      .map(([code, { meaning, clause }]) => `| \`${code}\` | ${meaning} | ${clause ?? ""} |`);
    return [`## ${title}`, "", note, "", "| Code | Meaning | Clause |", "|---|---|---|", ...rows, ""].join("\n");
  });
  await expect(["# Codes", "", ...sections].join("\n")).toMatchFileSnapshot("../../docs/reference/codes.md");
});
