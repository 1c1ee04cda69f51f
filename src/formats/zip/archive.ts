/** The entries of one zip. */
import { Readable } from "node:stream";
import { crc32 } from "node:zlib";
import yauzl from "yauzl";
import { chooseEncoding, UTF8 } from "../../files/encoding.js";
import { chunksOf, type InputFile } from "../../files/input-file.js";
import { spool } from "../../files/scratch.js";
import { TopostoreError } from "../../problems/problem.js";
import { messageOf } from "../../problems/wording.js";

const NAME_IS_UTF8 = 0x800;

export class Archive {
  readonly entries = new Map<string, yauzl.Entry>();

  private constructor(
    private readonly file: InputFile,
    private readonly zip: yauzl.ZipFile,
  ) {}

  /** `admit` hears the number of entries before any is read, and may throw. */
  static async open(file: InputFile, admit: (entries: number) => void): Promise<Archive> {
    const reader = new (class extends yauzl.RandomAccessReader {
      override _readStreamForRange(from: number, to: number): Readable {
        return Readable.from(chunksOf(file, from, Math.min(to, file.size), 2 ** 16), { objectMode: false });
      }
    })();
    try {
      const options = { decodeStrings: false, autoClose: false };
      const archive = new Archive(file, await yauzl.fromRandomAccessReaderPromise(reader, file.size, options));
      admit(archive.zip.entryCount);
      const entries: yauzl.Entry[] = [];
      for await (const entry of archive.zip.eachEntry()) entries.push(entry);
      for (const [i, name] of namesOf(file, entries).entries()) archive.entries.set(name, entries[i]);
      return archive;
    } catch (cause) {
      throw damaged(file, cause);
    }
  }

  unpack(name: string, sibling?: InputFile["sibling"]): Promise<InputFile> {
    return spool(`${this.file.path}/${name}`, this.contents(name), sibling);
  }

  private async *contents(name: string): AsyncGenerator<Buffer> {
    const entry = this.entries.get(name) as yauzl.Entry;
    let sum = 0;
    try {
      if (entry.isEncrypted()) throw new Error(`${name} has a password`);
      for await (const chunk of await this.zip.openReadStreamPromise(entry)) {
        sum = crc32(chunk, sum);
        yield chunk;
      }
      if (sum !== entry.crc32) throw new Error(`${name} does not match its checksum`);
    } catch (cause) {
      throw damaged(this.file, cause);
    }
  }
}

/** Names that are not marked as UTF-8 are in code page 437 by the format, but macOS and Linux leave the mark out. */
function namesOf({ path }: InputFile, entries: yauzl.Entry[]): string[] {
  const text = entries.map(({ fileNameRaw }) => fileNameRaw);
  const mark = chooseEncoding({ path, text }).name === UTF8 ? NAME_IS_UTF8 : 0;
  return entries.map(({ generalPurposeBitFlag, fileNameRaw, extraFields }) =>
    yauzl.getFileNameLowLevel(generalPurposeBitFlag | mark, fileNameRaw, extraFields, false),
  );
}

function damaged(zip: InputFile, cause: unknown): TopostoreError {
  if (cause instanceof TopostoreError) return cause;
  return new TopostoreError("file-malformed", `${zip.path} cannot be unpacked: ${messageOf(cause)}`, {
    hint: "It is cut short, damaged or has a password. Download it again, or unpack it and import its files.",
    cause,
  });
}
