/** The little of PostgreSQL's wire protocol that the host must speak itself. */

export function message(type: string, body: string | Buffer = ""): Buffer {
  const bytes = Buffer.from(body);
  const head = Buffer.from(`${type}\0\0\0\0`);
  head.writeInt32BE(bytes.length + 4, 1);
  return Buffer.concat([head, bytes]);
}

export const query = (text: string): Buffer => message("Q", `${text}\0`);

export const readyForQuery = (status: string): Buffer => message("Z", status);

export function errorResponse(severity: "ERROR" | "FATAL", code: string, text: string, hint?: string): Buffer {
  const fields = [`S${severity}`, `V${severity}`, `C${code}`, `M${text}`, ...(hint ? [`H${hint}`] : [])];
  return message("E", `${fields.map((field) => field.replaceAll("\0", "")).join("\0")}\0\0`);
}

export function greeting(): Buffer {
  const settings = { server_version: "18", client_encoding: "UTF8", standard_conforming_strings: "on" };
  const statuses = Object.entries(settings).map(([name, value]) => message("S", `${name}\0${value}\0`));
  return Buffer.concat([message("R", Buffer.alloc(4)), ...statuses, message("K", Buffer.alloc(8)), readyForQuery("I")]);
}

export const typeOf = (whole: Buffer): string => String.fromCharCode(whole[0]);

/** Cuts a stream of bytes into whole messages. */
export class MessageSplitter {
  private chunks: Buffer[] = [];
  private held = 0;
  private needed = 5;

  /** Until `typed` is set, messages have no type byte, as a client's first ones do not. */
  constructor(public typed: boolean) {}

  *push(chunk: Buffer): Generator<Buffer> {
    this.chunks.push(chunk);
    this.held += chunk.length;
    if (this.held < this.needed) return;
    let bytes = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    for (this.needed = 5; bytes.length >= 5; this.needed = 5) {
      this.needed = Math.max(5, this.typed ? 1 + bytes.readInt32BE(1) : bytes.readInt32BE(0));
      if (bytes.length < this.needed) break;
      yield bytes.subarray(0, this.needed);
      bytes = bytes.subarray(this.needed);
    }
    this.chunks = [bytes];
    this.held = bytes.length;
  }
}
