/** Notes what a file has besides its features, so that nothing is left out without a word. */
import { type Problem, problem } from "../../../problems/problem.js";
import { listSome, plural } from "../../../problems/wording.js";
import { childNamed, detached, type Element, type Place, placeOf, type XmlFile } from "./xml.js";

const MOST_NAMED = 50;

export class Omissions {
  private changes = 0;
  private readonly changed: string[] = [];
  private isTruncated = false;
  private strays = 0;
  private firstStray: Place | undefined;
  private firstUnplaced: Place | undefined;
  private firstUnread: (Place & { name: string }) | undefined;

  constructor(private readonly xml: XmlFile) {}

  /** Takes an element whose role is `aside`. */
  noteAside(element: Element): void {
    this.isTruncated ||= element.name === "truncatedResponse";
    if (element.name !== "Delete" && element.name !== "Update") return;
    this.changes++;
    for (const { attributes } of childNamed(element, "Filter")?.children ?? []) {
      const id = attributes.fid ?? attributes.rid ?? attributes.id;
      if (id !== undefined && this.changed.length < MOST_NAMED) this.changed.push(detached(id));
    }
  }

  /** Takes a geometry that is in no feature, and that no link leads to. */
  noteStray(place: Place): void {
    this.strays++;
    this.firstStray ??= place;
  }

  /** Takes a point that has no place on a map. */
  noteUnplaced(place: Place): void {
    this.firstUnplaced ??= place;
  }

  /** Takes coordinates that became a property. An extent needs no notice, and a point without a place has its own. */
  noteCoordinates({ parent }: Element): void {
    if (parent && parent.name !== "Point" && parent.parent?.name !== "boundedBy")
      this.firstUnread ??= { ...placeOf(parent), name: parent.name };
  }

  /** The notice of coordinates that became a property, if any did. */
  unread(): Problem[] {
    if (!this.firstUnread) return [];
    const message = `${this.xml.describe(this.firstUnread)}: <${this.firstUnread.name}> is not read as a geometry there, so its coordinates became a property, as text`;
    return [problem("geometry-chosen", message, { hint: "Give it as a feature's point, curve or surface of GML." })];
  }

  warnings(root: Element, hasFeatures: boolean): Problem[] {
    const { xml } = this;
    const { path } = xml.file;
    const found = this.unread();
    const [matched, returned] = [Number(root.attributes.numberMatched), Number(root.attributes.numberReturned)];
    if (returned < matched) {
      const message = `${path} has only ${returned} of the ${matched} features that matched`;
      found.push(problem("file-partial", message, { hint: "Import its other pages too." }));
    } else if (this.isTruncated)
      found.push(problem("file-partial", `${path} was cut short by its server`, { hint: "Request it again." }));
    if (this.changes > 0) {
      const which = this.changed.length > 0 ? `, for ${listSome(this.changed)}` : "";
      const message = `${path} has ${plural(this.changes, "operation")} to delete or update features${which}, and an import only adds`;
      found.push(problem("files-ignored", message, { hint: "Make those changes with an edit." }));
    }
    if (this.firstStray && hasFeatures) {
      const others = this.strays > 1 ? `, as were ${this.strays - 1} more` : "";
      const message = `${xml.describe(this.firstStray)}: a geometry belongs to no feature, and was left out${others}`;
      found.push(problem("files-ignored", message));
    }
    if (this.firstUnplaced) {
      const message = `${xml.describe(this.firstUnplaced)}: points that are only a height, or in a system without a map, became properties`;
      found.push(problem("geometry-chosen", message));
    }
    return found;
  }
}
