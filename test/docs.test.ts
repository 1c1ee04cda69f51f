import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { profiles } from "../src/index.js";
import { CODES } from "../src/problems/codes.js";
import { cli } from "./support/cli.js";
import { countsOf, hasServer, projectPath, useStore } from "./support/database.js";
import { blocks, newHome, PRELUDE, page } from "./support/manual.js";

const db = useStore();
const HOME = newHome();

const runAtHome = (program, args) =>
  execFileSync(program, args, {
    cwd: HOME,
    encoding: "utf8",
    stdio: "pipe",
    env: { ...process.env, TOPOSTORE_DB: db.target },
  });

const runShell = (script) => runAtHome("bash", ["-ec", `${PRELUDE}\n${script}`]);

test("the README's commands run, and so does the data model's query on their result", async () => {
  expect(runShell(blocks("README.md", "sh")[1])).toMatch(
    /Imported 9 features.*parcels\/8.*Changeset 2.*Changeset 3.*cadastre is sound.*Wrote 9 features/s,
  );
  // Twelve inner sides, six of 20 m and six of 30 m, each from both sides. A second layer with the same keys adds none.
  runShell("topostore import cadastre seeds/parcels.geojson --layer zones");
  expect((await db.rows(blocks("docs/data-model.md", "sql")[0])).reduce((sum, row) => sum + row.sum, 0)).toBe(600);
});

test.each([
  ["README.md", "parcels/8"],
  ["docs/library.md", "west-road"],
])("the program in %s runs", (path, output) => {
  expect(runAtHome(process.execPath, ["--input-type=module", "-e", blocks(path, "ts")[0]])).toContain(output);
});

test("the examples of curves and heights run", () => {
  expect(blocks("docs/curves.md", "sh").map(runShell).join()).toMatch(
    /CIRCULARSTRING.*314\.15926535.*Wrote 2.*Changeset 1/s,
  );
  expect(runShell(blocks("docs/heights.md", "sh")[0])).toMatch(/52\.5 45 102\.25.*refused with status 1/s);
});

test.skipIf(!hasServer)("the examples of editing run, in order", () => {
  const [[split, conflict, undo, update, diff], [transaction, feed]] = ["sh", "ts"].map((language) =>
    blocks("docs/editing.md", language),
  );
  const node = (program) => runAtHome(process.execPath, ["--input-type=module", "-e", program]);
  expect(runShell(split)).toMatch(/created parcels\/10; updated parcels\/5.*2 +parcels\/5 +parcels\/10/s);
  expect(runShell(`exec 2>&1\n${conflict}`)).toMatch(/changeset 2 by survey.*refused with status 1/s);
  node(transaction);
  expect(runShell(undo)).toMatch(/Divide parcel 5.*Wrote 9 features.*deleted parcels\/10.*Undo changeset 2/s);
  expect(node(feed)).toMatch(/^2 Divide parcel 5.*\n3 .*parcels\/9.*\n4 Undo/);
  expect(runShell(update)).toMatch(/Dry run.*Changeset 5: .*updated parcels\/1.*2 features matched/s);
  expect(runShell(diff)).toMatch(/parcels\/10 +created.*From changeset 1 to 2: 1 created, 1 updated/s);
});

test.each([
  ["profiles", /gap.*S30.*refused with status 1.*No violation of s100-3b.*highest level.*sketch has the profile L6/s],
  ["relations", /FF2F01212.*parcels\/9 +0 +2.*created uses\/farmland.*parcels\/9.*exterior.*It is a cycle/s],
  ["exporting", /Wrote 9 features.*Wrote \d features.*Imported 9 features/s],
  ["gml", /No violation of L5_2D.*C\.3\.4.*refused with status 1.*Imported 10 features/s],
  ["routes", /Length 95.2769.*terrain\/drive.*network_roads/s],
  ["audit", /estate is sound: checked 12 nodes.*where it has changed.*2 .* changed +sound/s],
  ["repair", /face:3 +restore.*Pass --apply.*Changeset 2 has mended 1 thing/s],
  ["fields", /renamed the field use.*garden,002.*9 features would lose.*status 1.*mean "zone".*status 2.*indexed/s],
  ["sign-in", /group:survey.*editor of town/s],
  ["survey", /0\.010 .*1:14,023.*parcels\/11 +150\.000.*parcels\/1 +600\.000 +601\.\d+.*updated .*marks\/A7/s],
  [
    "subdivision",
    /misses by 0\.020.*parcels\/101 +1500\.000.*Changeset 4.*parcels\/100 +1 +3 +2024-03-01.*\n100\n.*Wrote 2 features.*Plan 2207/s,
  ],
  ["review", /parcels\/10 +created.*lacks 1 approval.*is approved.*Changeset 4: created parcels\/10/s],
  ["clean", /cleaned 1 overlap, 1 gap/],
  [
    "deliveries",
    /Would sync.*changeset 3: 1 created, 1 updated, 0 deleted, 2 unchanged. Cleaned 1 overlap.*Town +true.*1 updated, 1 deleted.*pass --since 4.*Wrote 1 feature.*0 created, 1 updated/s,
  ],
  [
    "history",
    /2 .* ana .*Wrote 1 feature.*would drop 1 earlier state.*Dropped 1.*history-pruned.*purged the field use/s,
  ],
  [
    "register",
    /deleted parcels\/005.*parcels\/005 +1 +3 +2024-03-01.*005 +1990-01-01.* 2024-03-01.*Wrote 9.*Plan 12.*effective-order.*status 1.*updated parcels\/004.*No draft is due/s,
  ],
  [
    "charts",
    /update 1 as changeset 2.*wrecks.*deleted.*Wrote 15 features.*Wrote 14.*10.02, ?54.02.*update 1 as changeset 4.*No error/s,
  ],
  ["drafts", /created parcels\/10.*Wrote 10 features.*lot-5 +open.*draft_lot_5_parcels.*sql .*deleted parcels\/9/s],
  ["city-models", /Imported 3 features.*Wrote 3 features/s],
  [
    "solids",
    /capped 1 planar hole.*building\/low +0 +40.*building\/high.*by building\/low, building\/high, building\/shed.*540/s,
  ],
  ["operations", /Restored.*register_copy is sound/s],
  ["qgis", /Layer parcels is adaptive/],
  ...(hasServer ? [["service", /topo_\S{43}.*survey +token.*editor.*Dropped survey/s]] : []),
  ...(hasServer
    ? [["grants", /editor of shire \(parcels; in districts\/north\).*no rights.*revoke.*Dropped group:north/s]]
    : []),
  [
    "rules",
    /Added rule 2.*gap of 600 m².*refused with status 1.*owners.*status 1.*rule 10.*deleted parcels\/5.*a lake/s,
  ],
])("the examples of %s run, in order", (name, output) => {
  expect(
    runShell(`exec 2>&1\n${blocks(`docs/${name}.md`, "sh").join("")}`.replaceAll(" plots", ` ${name}_plots`)),
  ).toMatch(output);
});

test("each query of the cookbook gives the rows that it shows", async () => {
  for (const block of blocks("docs/sql.md", "sh").filter((one) => one.includes("topostore import"))) runShell(block);
  const queries = blocks("docs/sql.md", "sql");
  for (const query of queries) {
    const rows = (await db.rows(query)).map((row) => Object.values(row).join(" "));
    expect(`-- ${rows.join("; ")}`, query).toBe(query.trim().split("\n").at(-1));
  }
  expect(queries.length).toBeGreaterThanOrEqual(12);
  expect(runShell(blocks("docs/sql.md", "sh").find((block) => block.includes("UPDATE")))).toMatch(
    /sql.*updated parcels/,
  );
  if (!hasServer) return;
  writeFileSync(join(HOME, "typed.mts"), blocks("docs/sql.md", "ts")[0]);
  runAtHome(projectPath("node_modules/.bin/tsc"), ["--noCheck", "--module", "nodenext", "typed.mts"]);
  expect(runAtHome(process.execPath, ["typed.mjs"])).toBe("2 20.0\n4 30.0\n");
});

test("the page on conformance has every clause, and each row names a test that exists", () => {
  const rows = page("docs/conformance.md")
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

test("the manual names every command and option", async () => {
  const commandsUnder = async (...path) => {
    const { stdout } = await cli([...path, "--help"]);
    const options = stdout.match(/(?<=^ {2}(-\w, )?)--(?!version|output)[a-z-]+/gm);
    for (const word of [path.join(" "), ...options]) expect(page("docs/cli.md")).toContain(word);
    const names = [...(stdout.split("Commands:")[1] ?? "").matchAll(/^ {2}(?!help)(\w+)/gm)].map((match) => match[1]);
    for (const name of names) await commandsUnder(...path, name);
    return names;
  };
  expect((await commandsUnder()).length).toBeGreaterThan(8);
});

const PAGES = readdirSync(projectPath("docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : []));

const anchorsOf = (path) =>
  page(path)
    .match(/(?<=^#+ ).*/gm)
    .map((title) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );

test("links lead to pages and headings that exist", () => {
  const broken = ["README.md", "seeds/README.md", ...PAGES].flatMap((path) =>
    [...page(path).matchAll(/\]\(([\w/.-]*)(?:#([\w-]+))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(path), file) : path;
      return existsSync(projectPath(target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${path} ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test("the README leads to every page", () => {
  expect(PAGES.filter((path) => !page("README.md").includes(`(${path})`))).toEqual([]);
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
  await expect(["# Codes", "", ...sections].join("\n")).toMatchFileSnapshot("../docs/codes.md");
});
