/** Imports point one way, those of types too. The linter finds cycles. */
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { projectPath } from "./support/database.js";
import { page } from "./support/manual.js";

/** The architecture page lists the folders from the top down. Those that share a rank do not know each other. */
const RANKS = new Map(
  [...page("docs/architecture.md").matchAll(/^\| (\d+) \| `src\/([\w.]+)`/gm)].map(([, rank, name]) => [name, +rank]),
);

/** Each command is a unit of its own. */
const unitOf = (file) => /^commands\/[^/]+|^[^/]+/.exec(file)[0];
const rankOf = (file) => RANKS.get(file.split("/")[0]);

const isAllowed = (from, to) => unitOf(from) === unitOf(to) || rankOf(to) < rankOf(from);

const importsIn = (file, text) =>
  [...text.matchAll(/(?:from |import\(?\s*)"(\.[^"]+)\.js"/g)]
    .map(([, path]) => posix.join(posix.dirname(file), `${path}.ts`))
    .filter((path) => !path.startsWith(".."));

const faultsIn = (file, text) => importsIn(file, text).filter((other) => !isAllowed(file, other));

const FILES = readdirSync(projectPath("src"), { recursive: true })
  .map((path) => path.replaceAll("\\", "/"))
  .filter((path) => path.endsWith(".ts"));

test("the architecture page ranks every folder, and no other", () => {
  expect(new Set(RANKS.keys())).toEqual(new Set(FILES.map((file) => file.split("/")[0])));
});

test("no file imports from above or from beside, and no command imports another", () => {
  const faults = FILES.flatMap((file) =>
    faultsIn(file, readFileSync(projectPath(`src/${file}`), "utf8")).map((other) => `${file} imports ${other}`),
  );
  expect(faults).toEqual([]);
});

test.each([
  ["write/a.ts", 'import { b } from "../commands/edit/b.js";', ["commands/edit/b.ts"]],
  ["kernel/planar/a.ts", 'import type { B } from "../../db/b.js";', ["db/b.ts"]],
  ["check/a.ts", 'await import("../db/b.js");', ["db/b.ts"]],
  ["commands/undo/a.ts", 'export * from "../edit/b.js";', ["commands/edit/b.ts"]],
  ["commands/undo/a.ts", 'import "./b.js"; import { c } from "../../write/c.js";', []],
])("the check finds the faults of %s with %s", (file, text, faults) => {
  expect(faultsIn(file, text)).toEqual(faults);
});
