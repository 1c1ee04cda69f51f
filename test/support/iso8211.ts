/** Writes small files of ISO 8211. A field is `[tag, ...values]`, and its values are encoded by the formats of its description. */

const [FT, UT] = ["\x1e", "\x1f"];
const latin = (text) => Buffer.from(text, "latin1");
const padded = (number, digits) => String(number).padStart(digits, "0");

function record(fields, isFirst) {
  const size = String(fields.reduce((sum, [, bytes]) => sum + bytes.length, 0)).length;
  let place = 0;
  const entries = fields.map(([tag, { length }]) => {
    place += length;
    return tag + padded(length, size) + padded(place - length, size);
  });
  const base = 24 + entries.join("").length + 1;
  const length = padded(base + place > 99_999 ? 0 : base + place, 5);
  const leader = `${length}${isFirst ? "3LE1 09" : " D     "}${padded(base, 5)}${isFirst ? " ! " : "   "}${size}${size}04`;
  return Buffer.concat([latin(leader + entries.join("") + FT), ...fields.map(([, bytes]) => bytes)]);
}

function encode(format, value, encoding) {
  if (Buffer.isBuffer(value)) return value;
  const bytes = Buffer.alloc(format[0] === "b" ? Number(format[2]) : 0);
  if (format === "b48") bytes.writeDoubleLE(value);
  else if (format[0] === "b") bytes[format[1] === "2" ? "writeIntLE" : "writeUIntLE"](value, 0, bytes.length);
  else
    return format[1] ? latin(String(value).padEnd(parseInt(format.slice(2), 10))) : Buffer.from(value + UT, encoding);
  return bytes;
}

/** `descriptions` has, by tag, the labels, the formats and perhaps the encoding. */
export function iso8211(descriptions, records) {
  const described = Object.entries(descriptions).map(([tag, [labels, formats, encoding]]) => {
    const controls = `${labels[0] === "*" ? 2 : labels ? 1 : 0}600;&${{ utf16le: "%/A", utf8: "%/G" }[encoding] ?? "-A "}`;
    return [tag, latin(`${controls}${tag}${UT}${labels.replaceAll(" ", "!")}${UT}(${formats})${FT}`)];
  });
  const field = ([tag, ...values]) => {
    const [labels, text, encoding = "latin1"] = descriptions[tag] ?? ["*A", "b11"];
    const formats = [...text.matchAll(/(\d*)(b\d\d|[A-Z](?:\(\d+\))?)/g)].flatMap(([, n, one]) =>
      Array(Number(n || 1)).fill(one),
    );
    const head = labels.includes("*") ? (labels.split("*")[0].match(/\w+/g)?.length ?? 0) : formats.length;
    const formatOf = (i) => formats[i < head ? i : head + ((i - head) % (formats.length - head))];
    return [
      tag,
      Buffer.concat([...values.map((value, i) => encode(formatOf(i), value, encoding)), Buffer.from(FT, encoding)]),
    ];
  };
  const first = record([["0000", latin(`0000;&   ${UT}${FT}`)], ...described], true);
  return Buffer.concat([first, ...records.map((fields) => record(fields.filter(Boolean).map(field)))]);
}
