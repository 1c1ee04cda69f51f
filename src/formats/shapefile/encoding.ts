import { type Clues, chooseEncoding, type Encoding, UTF8 } from "../../files/encoding.js";

/** GDAL writes this driver for Windows-1252, and other programs leave it on UTF-8. */
const ANSI_DRIVER = 0x57;

/** The code pages of the language drivers that byte 29 of a DBF names. */
const DRIVERS: Record<number, number[]> = {
  437: [0x01, 0x09, 0x0b, 0x0d, 0x0f, 0x11, 0x15, 0x18, 0x19, 0x1b],
  737: [0x6a, 0x86],
  850: [0x02, 0x0a, 0x0e, 0x10, 0x12, 0x14, 0x16, 0x1a, 0x1d, 0x25, 0x37],
  852: [0x1f, 0x22, 0x23, 0x40, 0x64, 0x87],
  857: [0x6b, 0x88],
  860: [0x24],
  861: [0x67],
  863: [0x1c, 0x6c],
  865: [0x08, 0x17, 0x66],
  866: [0x26, 0x65],
  874: [0x50, 0x7c],
  932: [0x13, 0x7b],
  936: [0x4d, 0x7a],
  949: [0x4e, 0x79],
  950: [0x4f, 0x78],
  1250: [0xc8],
  1251: [0xc9],
  1252: [0x03, 0x58, 0x59],
  1253: [0xcb],
  1254: [0xca],
  1255: [0x7d],
  1256: [0x7e],
  1257: [0xcc],
};

export function tableEncoding(clues: Clues, cpg: string | undefined, driver: number): Encoding {
  const encoding = chooseEncoding({ ...clues, declared: declaredEncoding(cpg, driver) });
  const isAnsi = driver === ANSI_DRIVER && encoding.source === "detected" && encoding.name !== UTF8;
  return isAnsi ? { name: "windows-1252", source: "declared" } : encoding;
}

/** The encoding that a shapefile states, by its `.cpg` or else by its language driver. */
function declaredEncoding(cpg: string | undefined, driver: number): string | undefined {
  // These words in a .cpg name no code page.
  if (cpg && !/^(ansi|oem|system|ldid\/\d+)$/i.test(cpg)) return cpg;
  const id = Number(cpg?.split("/")[1] ?? driver);
  const page = Object.keys(DRIVERS).find((key) => DRIVERS[Number(key)].includes(id));
  return page && `cp${page}`;
}
