import { type InputFile, readBytes } from "../../files/input-file.js";

const CHUNK = 2 ** 20;
const NAMESPACE = /xmlns(:[\w.-]+)?\s*=\s*["']https?:\/\/www\.(opengis\.net|citygml\.org)\/citygml/;
/** A start tag that is not also its end. */
const GEOMETRY =
  /<([\w.-]{1,40}:)?(lod\d[A-Z]\w{1,40}|tin|reliefPoints|breaklines|ridgeOrValleyLines)(\s[^<>]{0,400})?(?<!\/)>/;

/** Some flat maps, such as the Dutch BGT, borrow CityGML's namespace and have geometry of their own. Those are ordinary GML. */
export function isCityGml(file: InputFile): boolean {
  const textAt = (at: number): string => readBytes(file, at, CHUNK + 512).toString("latin1");
  if (!NAMESPACE.test(textAt(0))) return false;
  for (let at = 0; at < file.size; at += CHUNK) if (GEOMETRY.test(textAt(at))) return true;
  return false;
}
