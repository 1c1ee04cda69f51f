/** Tells the columns of x and y by their names. */

interface Axes {
  /** What the whole name of each column may be, without spaces and signs. */
  plain: [RegExp, RegExp];
  /** What marks each axis in a longer name, whose words are parted by spaces. */
  within: [RegExp, RegExp];
}

const DEGREES: Axes = {
  plain: [
    /^(decimal)?(lon|long|lng|longitud(e|ine)?|l(ä|ae)ngengrad)(dd|deg|wgs84)?$/,
    /^(decimal)?(lat|latitud(e|ine)?|breitengrad)(dd|deg|wgs84)?$/,
  ],
  within: [/longitud(ine|e)?|l(ä|ae)ngengrad|long|lng|lon/g, /latitud(ine|e)?|breitengrad|lat/g],
};

const GRID: Axes = {
  plain: [/^(east(ing)?|rechtswert|ostwert)$/, /^(north(ing)?|hochwert|nordwert)$/],
  within: [/easting|rechtswert|ostwert|(?<=utm ?)e(ast)?\b/g, /northing|hochwert|nordwert|(?<=utm ?)n(orth)?\b/g],
};

const LETTERS: Axes = {
  plain: [/^(point|coord|pos)?x(coord(inate)?)?$/, /^(point|coord|pos)?y(coord(inate)?)?$/],
  within: [/(?<=\b|utm|gps|[ck]oord)x(?=\b|utm|[ck]oord)/g, /(?<=\b|utm|gps|[ck]oord)y(?=\b|utm|[ck]oord)/g],
};

/** These make a column a fact about a position, or a bound, and not the position. */
const NO_POSITION =
  /\b(err(or)?|acc(uracy)?|precision|sigma|std|sd|delta|diff|offset|size|scale|res(olution)?|dir(ection)?|hem(isphere)?|ref|min(utes)?|max|sec(onds)?|speed|vel(ocity)?|accel\w*)\b/;

/** Without case, spaces, signs, or a unit in brackets. */
export const bare = (name: string): string =>
  name
    .slice(0, 200)
    .toLowerCase()
    .replace(/[([].*|[^\p{L}\p{N}]/gu, "");

/** "siteLat_WGS84" has the words "site lat wgs 84". */
const wordsOf = (name: string): string =>
  name
    .slice(0, 200)
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L})(?=\d)|(?<=\d)(?=\p{L})/gu, " ")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();

function plainPairs(header: string[], { plain }: Axes): number[][] {
  const [xs, ys] = plain.map((pattern) => header.flatMap((name, i) => (pattern.test(bare(name)) ? i : [])).slice(0, 2));
  return xs.flatMap((x) => ys.map((y) => [x, y]));
}

/** The columns whose names differ in the axis alone, as Site_Longitude and Site_Latitude do. */
function longerPairs(header: string[], { within }: Axes): number[][] {
  const names = header.map(wordsOf);
  const [xs, ys] = within.map((pattern) =>
    names.flatMap((name, column) =>
      Array.from(NO_POSITION.test(name) ? [] : name.matchAll(pattern), ({ 0: axis, index }) => ({
        column,
        frame: `${name.slice(0, index)}*${name.slice(index + axis.length)}`.replaceAll(" ", ""),
      })),
    ),
  );
  const byFrame = new Map(ys.map(({ frame, column }) => [frame, column]));
  return xs.flatMap(({ frame, column }) => {
    const y = byFrame.get(frame);
    return y === undefined ? [] : [[column, y]];
  });
}

/** Each pair of columns that could be x and y. Plain names come before longer ones. */
export function coordinatePairs(header: string[]): number[][] {
  const plain = [DEGREES, LETTERS, GRID].flatMap((axes) => plainPairs(header, axes));
  const pairs = plain.length > 0 ? plain : [DEGREES, LETTERS, GRID].flatMap((axes) => longerPairs(header, axes));
  // Beside a column of minutes, one of degrees holds only their whole number.
  const hasMinutes = header.some((name) => /lat(itude)? ?min(ute)?s?$/.test(wordsOf(name)));
  return pairs.filter(([x]) => !(hasMinutes && /(deg(ree)?s?)$/.test(bare(header[x]))));
}

export const areDegrees = (names: string[]): boolean =>
  names.length === 2 && [...plainPairs(names, DEGREES), ...longerPairs(names, DEGREES)].some(([x]) => x === 0);

/** Degrees are presumed to be WGS 84, unless their names speak of a datum that lies many metres from it. */
export const areWgs84 = (names: string[]): boolean =>
  areDegrees(names) &&
  !/\b(nad 27|ed 50|osgb|agd|sad 69|dhdn|tokyo|pulkovo|bessel|gcj|bd 09)\b/.test(wordsOf(names[0]));
