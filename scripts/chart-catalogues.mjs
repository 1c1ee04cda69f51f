// node scripts/chart-catalogues.mjs FOLDER
// Renews src/formats/chart/catalogue-tables.ts. The folder has GDAL's s57objectclasses.csv and s57attributes.csv,
// and IHO's S-101 feature catalogue as S-101_FeatureCatalogue_VERSION.xml.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { XmlDocument } from "libxml2-wasm";

const folder = process.argv[2];
const S57_TYPES = { E: "integer", I: "integer", F: "number", L: "list" };
const S101_TYPES = { enumeration: "integer", integer: "integer", real: "number", boolean: "boolean" };

/** Rows with the code 0 are comments. */
const rowsOf = (name) =>
  parse(readFileSync(join(folder, name)), { columns: true, relax_column_count: true, relax_quotes: true }).filter(
    ({ Code, Acronym }) => Number(Code) > 0 && /^[\w$]+$/.test(Acronym),
  );

const fileName = readdirSync(folder).find((name) => /^S-101_FeatureCatalogue_.*\.xml$/.test(name));
const catalogue = XmlDocument.fromBuffer(readFileSync(join(folder, fileName)));
const all = (node, ...names) => node.find(`.//*[${names.map((name) => `local-name() = '${name}'`).join(" or ")}]`);
const textOf = (node, name) => all(node, name)[0].content.trim();

const bindings = all(
  catalogue.root,
  "S100_FC_FeatureType",
  "S100_FC_InformationType",
  "S100_FC_ComplexAttribute",
).flatMap((owner) =>
  all(owner, "attributeBinding", "subAttributeBinding").map((binding) => ({
    owner: textOf(owner, "code"),
    name: all(binding, "attribute")[0].attr("ref").value,
    repeats: textOf(binding, "upper") !== "1",
  })),
);
const lists = new Set(bindings.flatMap(({ name, repeats }) => (repeats ? name : [])));

const words = (items) => `\`\n${items.join(" ").replace(/(.{1,118})(?: |$)/g, "$1\n")}\``;

function byType(pairs) {
  const types = [...new Set(pairs.map(([type]) => type))].sort();
  const members = types.map(
    (type) => `  ${type}: ${words(pairs.flatMap(([own, word]) => (own === type ? word : [])))},`,
  );
  return `{\n${members.join("\n")}\n}`;
}

writeFileSync(
  new URL("../src/formats/chart/catalogue-tables.ts", import.meta.url),
  `/**
 * Made by scripts/chart-catalogues.mjs: the numbers, acronyms and types of the catalogues, without their descriptions.
 *
 * S-57 is from the tables of GDAL (MIT licence), which derive from the object catalogue of the International Hydrographic
 * Organization (IHO) and its inland and military additions. S-101 is an extract of the S-101 Feature Catalogue ${/_([\d.]+)\.xml/.exec(fileName)[1]},
 * © IHO, under the IHO Document License. The extract is a modification that the IHO has not approved or adopted.
 */

export const S57_CLASSES = ${words(rowsOf("s57objectclasses.csv").map(({ Code, Acronym }) => `${Code}:${Acronym}`))};

export const S57_ATTRIBUTES = ${byType(rowsOf("s57attributes.csv").map((row) => [S57_TYPES[row.Attributetype] ?? "text", `${row.Code}:${row.Acronym}`]))};

export const S101_ATTRIBUTES = ${byType([
    ...all(catalogue.root, "S100_FC_SimpleAttribute").map((one) => [
      S101_TYPES[textOf(one, "valueType")] ?? "text",
      textOf(one, "code"),
    ]),
    ...all(catalogue.root, "S100_FC_ComplexAttribute").map((one) => ["complex", textOf(one, "code")]),
  ])};

/** The attributes that may repeat. */
export const S101_LISTS = ${words([...lists].sort())};

/** Where one of those may not, as OWNER.ATTRIBUTE. */
export const S101_SINGLES = ${words(bindings.flatMap(({ owner, name, repeats }) => (lists.has(name) && !repeats ? `${owner}.${name}` : [])))};
`,
);
