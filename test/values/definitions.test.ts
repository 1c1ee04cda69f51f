/** What follows from the one definition of an option or an operation: its check, its parameter, OpenAPI and its type. */
import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { API } from "typescript/sync";
import { describe, expect, test } from "vitest";
import { IMPORT_OPTIONS } from "../../src/commands/import/options.js";
import { serviceDocument } from "../../src/http/openapi.js";
import { readQuery } from "../../src/http/parameters.js";
import { ROUTES } from "../../src/http/routes/all.js";
import { EXPORT_OPTIONS } from "../../src/read/export/options.js";
import { checked } from "../../src/requests/check.js";
import { DATASET_OPTIONS } from "../../src/requests/options/datasets.js";
import { checkChangesetForm } from "../../src/requests/validate.js";
import { RULE_SPEC } from "../../src/rules/options.js";
import { cli } from "../support/cli.js";
import { projectPath } from "../support/database.js";

function refusal(work) {
  try {
    work();
  } catch ({ code, message, hint }) {
    return `[${code}] ${message}: ${hint}`;
  }
  return "none";
}

const withHole = Object.assign([], { 1: 2 });

describe("options", () => {
  test.each([
    [IMPORT_OPTIONS, { dryrun: true }, '[invalid-argument] there is no option "dryrun": Did you mean "dryRun"?'],
    [IMPORT_OPTIONS, { constructor: 1 }, 'there is no option "constructor": The options are: layer, '],
    [IMPORT_OPTIONS, { tolerance: -1 }, 'the option "tolerance" must be a number from 0, not -1: How far'],
    [IMPORT_OPTIONS, { tolerance: Number.NaN }, "must be a number from 0, not NaN"],
    [IMPORT_OPTIONS, { onInvalid: "Skip" }, 'must be one of fix, skip, fail, not Skip: Did you mean "skip"?'],
    [IMPORT_OPTIONS, { id: true }, "must be the name of a property, or false"],
    [IMPORT_OPTIONS, { cover: ["a", 1] }, 'the option "cover" must be a list of names'],
    [IMPORT_OPTIONS, { idempotencyKey: "" }, "[invalid-changeset]"],
    [IMPORT_OPTIONS, "fix", "the options must be an object"],
    [DATASET_OPTIONS, {}, 'the option "srid" is missing: It must be an EPSG code'],
    [DATASET_OPTIONS, { srid: -1 }, "[unknown-crs]"],
    [DATASET_OPTIONS, { srid: "4326" }, "[invalid-argument]"],
    [EXPORT_OPTIONS, { format: "kml" }, "[unknown-format]"],
    [EXPORT_OPTIONS, { bbox: [2, 0, 1, 1] }, "must be a box of west, south, east and north"],
    [RULE_SPEC, { rule: "no-overlap", layers: ["a"] }, /^\[unknown-rule\].*Did you mean "no-overlaps"\?/],
  ])("case %# is refused", (fields, given, expected) => {
    expect(refusal(() => checked(given, fields))).toMatch(expected);
  });

  test.each([null, { layer: undefined, other: undefined }, { id: false }, { memory: Infinity }])(
    "%o passes",
    (given) => {
      expect(checked(given, IMPORT_OPTIONS)).toEqual(given ?? {});
    },
  );

  test("text of the wrong kind is not repeated, since it may hold a password", () => {
    const said = refusal(() => checked({ cover: "postgres://ana:secret@host" }, IMPORT_OPTIONS));
    expect([said.includes("must be a list"), said.includes("secret")]).toEqual([true, false]);
  });

  test("a flag has the description of its option", async () => {
    const { stdout } = await cli(["create", "--help"]);
    expect(stdout.replace(/\s+/g, " ")).toContain("--z-tolerance <height> by how much two heights may differ");
  });
});

describe("parameters", () => {
  const read = (id, search) =>
    readQuery(ROUTES.find((route) => route.id === id).query, new URLSearchParams(search)).values;

  test.each([
    ["export", "bbox=0,1,2e1,3&layers=a,b&zip&srid=0", { bbox: [0, 1, 20, 3], layers: ["a", "b"], zip: true, srid: 0 }],
    ["import", "id=false&dryRun=false&tolerance=.5", { id: "false", dryRun: false, tolerance: 0.5 }],
    // OGC API Features wants a limit above the maximum lowered, and not refused.
    ["getItems", "limit=99999999", { limit: 99_999_999 }],
  ])("%s reads %s", (id, search, values) => expect(read(id, search)).toEqual(values));

  test.each([
    ["import", "tolerance=-1", '"tolerance" cannot be "-1": It must be a number from 0.'],
    ["import", "tolerance=1e999", "It must be a number from 0."],
    ["import", "cover=a,%00", "It must be a list of names."],
    ["export", "bbox=0,1,x,3", "It must be a box"],
    ["getItems", "bbox=0,1,2,3,4", "It must be 4 or 6 numbers."],
    ["getRoute", "layer=a&from=1,2", 'the parameter "to" is missing'],
  ])("%s refuses %s", (id, search, expected) => expect(refusal(() => read(id, search))).toContain(expected));
});

describe("changesets", () => {
  // OpenAPI 3.0 has a flag where today's JSON Schema has the bound.
  const modern = (_key, value) =>
    value?.exclusiveMinimum === true ? { ...value, exclusiveMinimum: value.minimum } : value;
  const { components } = JSON.parse(JSON.stringify(serviceDocument(ROUTES, "")), modern);
  const { Operation } = components.schemas;
  const isDescribed = new Ajv({ strict: false }).compile(Operation);
  const faultOf = (operation) => refusal(() => checkChangesetForm({ operations: [operation] }));

  test.each([
    [true, { op: "insert", layer: "a", geometry: null, key: 7, overlap: "take" }],
    [true, { op: "split", feature: "a/b/c", line: "LINESTRING(0 0, 1 1)", parts: [{ at: [1, 2], key: "k" }] }],
    [true, { op: "merge", features: ["a/1", "a/2"], version: [1, 2] }],
    [false, { op: "insert", layer: "a" }],
    [false, { op: "insert", layer: "a", geometry: [] }],
    [false, { op: "insert", layer: "a", geometry: null, overlap: "steal" }],
    [false, { op: "delete", feature: "a" }],
    [false, { op: "delete", feature: "a/\0" }],
    [false, { op: "addNode", point: [1] }],
    [false, { op: "healEdges", edges: [1, 0] }],
  ])("the library and another validator, given OpenAPI, both say %s to %j", (isRight, operation) => {
    expect([faultOf(operation) === "none", isDescribed(operation)]).toEqual([isRight, isRight]);
  });

  test.each([
    [{ op: "insert", layer: "a", geometry: null, key: 2n ** 60n, version: undefined }, "none"],
    [{ op: "insert", layer: "a", geometry: null, key: 2 ** 60 }, 'has a wrong "key"'],
    [{ op: "addNode", point: withHole }, 'has a wrong "point"'],
    [{ op: "merge", features: ["a/1", "a/1"] }, "two or more different features"],
    [{ op: "delete", feature: "a/1", verison: 1 }, 'Did you mean "version"? Its fields are: op, feature, version?.'],
    [{ op: "move_vertex" }, 'Did you mean "moveVertex"?'],
    [null, 'operation 1 has no known "op"'],
  ])("%o gives %s", (operation, expected) => expect(faultOf(operation)).toContain(expected));
});

describe("the build", () => {
  test("bundles typebox, whose own modules load slowly", () => {
    expect(readFileSync(projectPath("dist/requests/typebox.js"), "utf8")).not.toMatch(/from ?"typebox/);
  });

  test("gives every public option a doc comment", () => {
    const [api, entry] = [new API({ cwd: projectPath("") }), projectPath("dist/index.d.ts")];
    try {
      const program = api.createProgram([entry], { strict: true, types: ["node"] });
      const { checker } = program.getProject();
      const comments = checker
        .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
        .filter(({ name }) => /Options$|Spec$|^Changeset$/.test(name))
        .flatMap((alias) =>
          checker
            .getPropertiesOfType(checker.getDeclaredTypeOfSymbol(checker.getAliasedSymbol(alias)))
            .map((member) => [`${alias.name}.${member.name}`, member.getDocumentationComment(checker)]),
        );
      expect(comments).toContainEqual(["ImportOptions.fill", "Turn each gap into a feature of this layer."]);
      expect(comments.filter(([, comment]) => !comment)).toEqual([]);
    } finally {
      api.close();
    }
  });
});
