/** The syntax of a coordinate system's well-known text, which is the same in versions 1 and 2. */

export interface Element {
  keyword: string;
  values: (string | number)[];
  children: Element[];
}

const MAX_DEPTH = 20;

/** The outermost elements. There are two where ESRI's text has a vertical system. */
export function parseElements(wkt: string): Element[] {
  const [roots, open]: Element[][] = [[], []];
  for (const [token, keyword, text] of wkt.matchAll(/(\w{1,40})\s*[[(]|((?:"[^"]*")+)|[\])]|[^\s,"[\]()]+/g)) {
    const current = open.at(-1);
    if (keyword) {
      const element: Element = { keyword: keyword.toUpperCase(), values: [], children: [] };
      current?.children.push(element);
      if (open.push(element) > MAX_DEPTH) break;
    } else if (!current) break;
    else if (token !== "]" && token !== ")")
      current.values.push(
        text ? text.slice(1, -1).replaceAll('""', '"') : /^[a-z]/i.test(token) ? token : Number(token),
      );
    else if (open.pop() && open.length === 0) roots.push(current);
  }
  return roots;
}

export const childrenOf = (element: Element | undefined, keyword: RegExp): Element[] =>
  element?.children.filter((child) => keyword.test(child.keyword)) ?? [];

/** The first at any depth, or the element itself. */
export function find(element: Element | undefined, keyword: RegExp): Element | undefined {
  if (!element || keyword.test(element.keyword)) return element;
  for (const child of element.children) {
    const found = find(child, keyword);
    if (found) return found;
  }
  return undefined;
}

/** The unit of a system's first axis, or of a parameter. Version 2 may state it on the axis. */
export const unitOf = (element: Element | undefined): Element | undefined =>
  childrenOf(element, /UNIT$/)[0] ?? childrenOf(childrenOf(element, /^AXIS$/)[0], /UNIT$/)[0];

/** Radians or metres in that unit. */
export const factorOf = (element: Element | undefined, otherwise: number): number =>
  Number(unitOf(element)?.values[1] ?? otherwise);

export interface Identifier {
  authority: string;
  code: number;
}

export function idOf(element: Element | undefined): Identifier | undefined {
  const [authority, code] = childrenOf(element, /^(AUTHORITY|ID)$/)[0]?.values ?? [];
  return /^\d{1,9}$/.test(String(code))
    ? { authority: String(authority).toUpperCase(), code: Number(code) }
    : undefined;
}

export const withoutShift = (wkt: string): string => wkt.replace(/,\s*TOWGS84\s*\[[^\]]*\]/i, "");

export interface Parts {
  /** The system, without the shift to WGS 84 that version 2 wraps round it. */
  whole: Element;
  horizontal: Element;
  vertical?: Element;
  /** That shift, in either version. */
  shift?: Element;
}

export function partsOf(wkt: string): Parts | undefined {
  const [first, second] = parseElements(wkt);
  if (!first) return undefined;
  const unbound = (crs: Element): Element => childrenOf(crs, /^SOURCECRS$/)[0]?.children[0] ?? crs;
  const whole = unbound(first);
  const [flat = whole, raised] = /^COMP/.test(whole.keyword) ? whole.children : [first, second];
  const shift = childrenOf(first, /^ABRIDGED/)[0] ?? find(flat, /^(TOWGS84|ABRIDGED)/);
  return { whole, horizontal: unbound(flat), vertical: find(raised, /^VERT/), shift };
}
