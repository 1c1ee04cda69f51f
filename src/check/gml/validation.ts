/** Test C.2 of DGIWG-113 in full: libxml2 validates a file against its application schema. Nothing is ever fetched. */
import { readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import {
  closeBuffer,
  type ErrorDetail,
  openBuffer,
  ParseOption,
  readBuffer,
  XmlDocument,
  XmlLibError,
  XsdValidator,
  xmlCleanupInputProvider,
  xmlRegisterInputProvider,
} from "libxml2-wasm";
import { type InputFile, readBytes } from "../../files/input-file.js";
import { LEVELS_IMPORT } from "../../formats/gml/levels.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";

/** The whole tree must fit into the memory of WebAssembly. */
const MAX_BYTES = 2 ** 27;
const MOST_FINDINGS = 100;
const ERROR_LEVEL = 2;
/** The address that libxml2 knows the checked file's folder by. */
const BESIDE = "beside://folder/";

const { XML_PARSE_NONET, XML_PARSE_NO_XXE, XML_PARSE_NOENT, XML_PARSE_HUGE, XML_PARSE_BIG_LINES } = ParseOption;
const OPTIONS = XML_PARSE_NONET | XML_PARSE_NO_XXE | XML_PARSE_NOENT | XML_PARSE_HUGE | XML_PARSE_BIG_LINES;

/** Finds what a schema imports: beside the file, or in the folder as `HOST/PATH` or `PATH`. */
class SchemaFiles {
  readonly missing = new Set<string>();

  constructor(
    private readonly file: InputFile,
    private readonly folder: string,
  ) {}

  open(address: string): number | undefined {
    const bytes = address.startsWith(BESIDE) ? this.beside(address.slice(BESIDE.length)) : this.inFolder(address);
    // DGIWG has not published the schema of its levels, and no instance uses it.
    if (!bytes && basename(address).toLowerCase() !== basename(LEVELS_IMPORT).toLowerCase())
      this.missing.add(address.replace(BESIDE, ""));
    return bytes && openBuffer(bytes);
  }

  private beside(name: string): Buffer | undefined {
    const found = this.file.neighbour?.(name);
    try {
      return found && readBytes(found);
    } finally {
      found?.close();
    }
  }

  /** A parsed URL has no ".." left, so it cannot lead out of the folder. */
  private inFolder(address: string): Buffer | undefined {
    if (!/^https?:\/\/\w/.test(address) || !URL.canParse(address)) return undefined;
    const { hostname, pathname } = new URL(address);
    const paths = [join(hostname, pathname), pathname];
    if (pathname.endsWith("/xlink.xsd")) paths.push("www.w3.org/1999/xlink.xsd");
    const path = paths
      .map((one) => join(this.folder, one))
      .find((one) => statSync(one, { throwIfNoEntry: false })?.isFile());
    return path === undefined ? undefined : readFileSync(path);
  }
}

/** Requires: `file` and `schema` are well-formed, and in UTF-8. */
export function validate(file: InputFile, schema: { path: string; text: Uint8Array }, folder: string): Problem[] {
  if (file.size > MAX_BYTES)
    throw new TopostoreError("limit-exceeded", `${file.path} is larger than 128 MiB, which is too much to validate`, {
      hint: "Check it without --schemas, and validate it with xmllint --stream.",
    });
  const files = new SchemaFiles(file, folder);
  const open = (address: string): number | undefined => files.open(address);
  const close = (handle: number): boolean => closeBuffer(handle) === undefined;
  xmlRegisterInputProvider({ match: () => true, open, read: readBuffer, close });
  const held: { dispose(): void }[] = [];
  const parse = (bytes: Uint8Array, url: string): XmlDocument => {
    const option = OPTIONS | ParseOption.XML_PARSE_IGNORE_ENC;
    const document = XmlDocument.fromBuffer(bytes, { url, option, encoding: "utf-8" });
    held.push(document);
    return document;
  };
  let judged = schema.path;
  try {
    const validator = XsdValidator.fromDoc(parse(schema.text, `${BESIDE}application.xsd`));
    held.push(validator);
    judged = file.path;
    validator.validate(parse(readBytes(file), `${BESIDE}data.gml`));
    return [];
  } catch (error) {
    if (!(error instanceof XmlLibError)) throw error;
    if (files.missing.size === 0) return findingsOf(judged, error);
    throw new TopostoreError("file-unreadable", `${schema.path} needs ${listSome([...files.missing], 3)}`, {
      hint: `Nothing is fetched. Put a copy of each address http://HOST/PATH at ${join(folder, "HOST/PATH")}.`,
    });
  } finally {
    for (const one of held.reverse()) one.dispose();
    xmlCleanupInputProvider();
  }
}

function findingsOf(path: string, { details, message }: XmlLibError): Problem[] {
  const word = ({ line, message: said }: ErrorDetail): string =>
    `${path}, line ${line}: ${said.trim().replaceAll(/\{[^{}\s]*[:/][^{}\s]*\}/g, "")}`;
  const errors = details.filter(({ level }) => level >= ERROR_LEVEL).slice(0, MOST_FINDINGS);
  return (errors.length > 0 ? errors.map(word) : [`${path}: ${message}`]).map((one) => problem("schema-invalid", one));
}
