import { existsSync, readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { projectPath } from "../support/database.js";
import { page } from "../support/manual.js";

const PAGES = readdirSync(projectPath("docs"), { recursive: true }).flatMap((name) =>
  name.endsWith(".md") ? `docs/${name}` : [],
);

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

test("the index leads to every page, and the README to the index and to every guide", () => {
  const missingFrom = (from, paths) =>
    paths.filter((path) => path !== from && !page(from).includes(`(${relative(dirname(from), path)})`));
  const guides = PAGES.filter((path) => path.startsWith("docs/guides/"));
  expect(missingFrom("docs/README.md", PAGES)).toEqual([]);
  expect(missingFrom("README.md", ["docs/README.md", ...guides])).toEqual([]);
});
