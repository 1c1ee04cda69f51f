/** Text files, in the encodings that people save them in. */
import iconv from "iconv-lite";
import { invalidArgument, type Problem, problem, TopostoreError } from "../problems/problem.js";
import { type InputFile, memoryFile, readBytes, withSibling } from "./input-file.js";

const MAX_UTF16_BYTES = 2 ** 29 - 32;
const MAX_SIDECAR_BYTES = 0x10000;

/** Windows PowerShell saves redirected output as UTF-16, and Excel its "Unicode text". */
export function asUtf8(file: InputFile): InputFile {
  const [a, b] = readBytes(file, 0, 2);
  const encoding =
    (a === 0xff && b === 0xfe) || (a && b === 0)
      ? "utf-16le"
      : (a === 0xfe && b === 0xff) || (a === 0 && b)
        ? "utf-16be"
        : undefined;
  if (!encoding) return file;
  if (file.size > MAX_UTF16_BYTES) {
    throw new TopostoreError("limit-exceeded", `${file.path} is in UTF-16 and larger than 512 MiB`, {
      hint: "Save it as UTF-8.",
    });
  }
  return memoryFile(file.path, Buffer.from(iconv.decode(readBytes(file), encoding)), file.sibling);
}

/** The text of a small file beside this one. */
export function sidecarText(file: InputFile, extension: string): string | undefined {
  return withSibling(
    file,
    extension,
    (sidecar) => sidecar && readBytes(asUtf8(sidecar), 0, MAX_SIDECAR_BYTES).toString().replaceAll("\0", "").trim(),
  );
}

export const encodingAssumed = (path: string): Problem =>
  problem("encoding-assumed", `${path} has text that is not UTF-8, which was read as Windows-1252`, {
    hint: "If letters look wrong, name the encoding with --encoding.",
  });

export function encodingNamed(text: string, source: string): string {
  const name = text
    .toLowerCase()
    .replace(/[^a-z0-9]/g, "")
    .replace(/^(ansi|oem)(?=\d)/, "");
  if (name === "utf8" || name === "65001") return "utf8";
  // Files that claim Latin-1 use the letters that Windows added to it.
  if (/^((iso)?88591|latin1|ansi|system|ldid87)$/.test(name)) return "cp1252";
  const known = name.replace(/^(?=8859)/, "iso");
  if (iconv.encodingExists(known) && !/^(hex|base64)$/.test(known)) return known;
  throw invalidArgument(
    `${source} names the unknown encoding "${text.slice(0, 40)}"`,
    "Pass --encoding with a name such as utf-8, windows-1251 or shift_jis.",
  );
}
