/** Asks for the key and the values of each piece of a split. The pieces are lettered on the map meanwhile. */
import type { Coordinate } from "ol/coordinate.js";
import Feature from "ol/Feature.js";
import { type Geometry, LineString, MultiLineString, MultiPolygon, Point, Polygon } from "ol/geom.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import type { Problem } from "../../../src/index.js";
import { fillIn } from "../dialogs/ask.js";
import { h, note } from "../dom.js";
import type { Committer } from "../edit/committer.js";
import { type Finished, geometryOf, operationsOf, type Part } from "../edit/drawing.js";
import { fetchItem, type Item, textOf } from "../items.js";
import { KEY } from "../map/looks.js";
import { letterStyle } from "../map/styles.js";
import { type Demands, fetchDemands, findingsOf, isAbout } from "../panels/demands.js";
import { FieldRow } from "../panels/field-row.js";
import { typedValue } from "../panels/values.js";
import { refusalOf } from "../words.js";
import type { Workspace } from "../workspace.js";

interface Piece {
  letter: string;
  geometry: Geometry;
  at: Coordinate;
  /** Whether it keeps the parent's key, unless it is given another. */
  isHeir: boolean;
  /** By field, what differs from the parent. */
  texts: Map<string, string>;
}

/** Undefined if the user cancels. It fails if the line does not split the feature. */
export async function askPieces(
  workspace: Workspace,
  committer: Committer,
  drawing: Finished,
): Promise<Part[] | undefined> {
  const [operation] = operationsOf(drawing);
  if (operation.op !== "split") return undefined;
  const { geometries = {} } = await committer.preview([{ ...operation, parts: undefined }], { lenient: true });
  const parent = await fetchItem(workspace.home, operation.feature);
  const pieces = Object.entries(geometries)
    .flatMap(([name, shape]) =>
      shape && name.startsWith(`${parent.layer}/`) ? { name, geometry: geometryOf(shape) } : [],
    )
    .map(({ name, geometry }) => ({ geometry, at: pointOn(geometry), isHeir: name === parent.name }))
    .sort((a, b) => a.at[0] - b.at[0] || b.at[1] - a.at[1])
    .map((piece, i): Piece => ({ ...piece, letter: letterOf(i), texts: textsOf(piece.geometry, operation.parts) }));
  const form = new PieceForm(workspace, parent, await fetchDemands(workspace.home, parent.layer), drawing.refusal);
  const letters = letterLayer(pieces);
  workspace.map.addLayer(letters);
  const isSaved = await fillIn({ title: `The pieces of ${parent.name}`, content: form.render(pieces), yes: "Save" });
  workspace.map.removeLayer(letters);
  return isSaved ? pieces.map((piece) => form.partOf(piece)) : undefined;
}

const letterOf = (i: number): string => (i < 26 ? String.fromCharCode(65 + i) : String(i + 1));

export function pointOn(geometry: Geometry): Coordinate {
  if (geometry instanceof MultiPolygon) return pointOn(geometry.getPolygons()[0]);
  if (geometry instanceof MultiLineString) return pointOn(geometry.getLineStrings()[0]);
  if (geometry instanceof Polygon) return geometry.getInteriorPoint().getCoordinates().slice(0, 2);
  return (geometry instanceof LineString ? geometry.getCoordinateAt(0.5) : geometry.getClosestPoint([0, 0])).slice(
    0,
    2,
  );
}

/** What was typed for a piece before a refusal. */
function textsOf(geometry: Geometry, parts: readonly Part[] = []): Piece["texts"] {
  const own = String(pointOn(geometry));
  const { key, properties } =
    parts.find(({ at }) => String(at) === own || geometry.intersectsCoordinate([...at])) ?? {};
  return new Map([
    [KEY, textOf(key)],
    ...Object.entries(properties ?? {}).map(([field, value]) => [field, textOf(value)] as const),
  ]);
}

function letterLayer(pieces: Piece[]): VectorLayer {
  const features = pieces.map(({ at, letter }) => new Feature({ geometry: new Point(at), letter }));
  const source = new VectorSource({ features, wrapX: false });
  return new VectorLayer({ source, zIndex: 6, style: (feature) => letterStyle(feature.get("letter")) });
}

class PieceForm {
  /** The types of the fields that are asked for. The one that is tied to the key follows that. */
  private readonly fields: Map<string, string>;

  constructor(
    private readonly workspace: Workspace,
    private readonly parent: Item,
    private readonly demands: Demands,
    private readonly refusal: Problem | undefined,
  ) {
    const { fields = [], keyField } = workspace.layerNamed(parent.layer) ?? {};
    this.fields = new Map(fields.flatMap(({ name, type }) => (name === keyField ? [] : [[name, type]])));
  }

  render(pieces: Piece[]): HTMLElement[] {
    return [
      this.refusal
        ? h("p", { class: "refused" }, refusalOf(this.refusal))
        : note("Each has the values of the parent, unless you change them."),
      h(
        "div",
        { class: "pieces" },
        pieces.map((piece) => this.fieldsetOf(piece)),
      ),
    ];
  }

  partOf({ at, texts }: Piece): Part {
    const changed = [...texts].filter(([field, text]) => this.fields.has(field) && text !== this.inherited(field));
    const values = changed.map(([field, text]) => [field, typedValue(text, this.fields.get(field))]);
    return { at, key: texts.get(KEY)?.trim() || undefined, properties: Object.fromEntries(values) };
  }

  private inherited(field: string): string {
    return field === KEY ? "" : textOf(this.parent.properties[field]);
  }

  private fieldsetOf(piece: Piece): HTMLElement {
    const { measurer } = this.workspace;
    const { area, length = 0 } = measurer.sizeOf(piece.geometry);
    const rows = [KEY, ...this.fields.keys()].map((field) => this.rowOf(piece, field));
    rows[0].control.setAttribute("placeholder", piece.isHeir ? this.parent.key : "The next number");
    const size = h("small", {}, area ? measurer.area(area) : measurer.length(length));
    const attributes = { class: "properties", "aria-label": `Piece ${piece.letter}` };
    return h(
      "fieldset",
      attributes,
      h("legend", {}, `Piece ${piece.letter} `, size),
      rows.map(({ element }) => element),
    );
  }

  private rowOf({ texts }: Piece, field: string): FieldRow {
    const stored = this.inherited(field);
    const render = (): void => {
      const text = texts.get(field) ?? stored;
      const state = {
        ...this.demands.get(field),
        type: this.fields.get(field),
        text,
        stored,
        isChanged: text !== stored,
      };
      row.render(state, field === KEY ? "Key" : field);
      row.control.ariaInvalid = String(findingsOf(this.refusal).some((finding) => isAbout(finding, field)));
    };
    const row = new FieldRow(field, (_, text) => {
      texts.set(field, text);
      render();
    });
    render();
    return row;
  }
}
