/** navigate, at and expression */
import { Argument, InvalidArgumentError } from "commander";
import type { Dataset, DirectedPrimitive, Terms } from "../../index.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { parsePoint, SUBJECT } from "../options.js";
import { type Outcome, printable } from "../text.js";

const signed = ({ primitive, direction }: DirectedPrimitive): string => `${direction < 0 ? "-" : "+"}${primitive}`;

const listed = <Item>(json: Item[], line: (item: Item) => string): Outcome => ({
  json,
  text: json.map((item) => printable(line(item))).join("\n") || "There is none.",
});

const numbers = (json: number[] | null): Outcome => ({
  json,
  text: json?.join(",") ?? "It has no geometry.",
});

const WAYS: Record<string, (dataset: Dataset, subject: string) => Promise<Outcome>> = {
  boundary: async (dataset, subject) => listed(await dataset.boundary(subject), signed),
  coboundary: async (dataset, subject) => listed(await dataset.coboundary(subject), signed),
  rings: async (dataset, subject) =>
    listed(
      await dataset.rings(subject),
      ({ face, exterior, edges }) => `${face} ${exterior ? "exterior" : "interior"}: ${edges.map(signed).join(" ")}`,
    ),
  closure: async (dataset, subject) => listed(await dataset.closure(subject), String),
  star: async (dataset, subject) => listed(await dataset.star(subject), String),
  "isolated-nodes": async (dataset, subject) => listed(await dataset.isolatedNodes(subject), String),
  envelope: async (dataset, subject) => numbers(await dataset.envelope(subject)),
  "representative-point": async (dataset, subject) => numbers(await dataset.representativePoint(subject)),
  volume: async (dataset, subject) => {
    const json = await dataset.volume(subject);
    return { json, text: String(json ?? "It has none.") };
  },
};

/** "face:1 + 2*face:2 - parcels/7". A sign needs a space before it, since keys may have signs in them. */
function parseTerms(text: string): Terms {
  const terms = new Map<string, number>();
  for (const term of text.trim().split(/\s+(?=[-+])/)) {
    const [, sign, times = "1", subject] = /^([-+]?)\s*(?:(\d+)\s*\*\s*)?([^\s*+-].*)$/.exec(term) ?? [];
    if (!subject || /^[\d.]+\s*\*/.test(subject))
      throw new InvalidArgumentError(
        'It must be a sum with whole coefficients and a space before each sign, such as "face:1 + 2*face:2 - parcels/7".',
      );
    terms.set(subject, (terms.get(subject) ?? 0) + Number(sign + times));
  }
  return Object.fromEntries(terms);
}

function formatTerms(terms: Terms): string {
  const parts = Object.entries(terms).map(
    ([name, times]) => `${times < 0 ? "-" : "+"} ${Math.abs(times) > 1 ? `${Math.abs(times)}*` : ""}${name}`,
  );
  return parts.join(" ").replace(/^\+ /, "") || "0";
}

export function define(commands: Commands, context: Context): void {
  commands.navigate
    .argument("<dataset>")
    .argument("<subject>", SUBJECT)
    .addArgument(new Argument("<to>", "what to list").choices(Object.keys(WAYS)))
    .action((name: string, subject: string, to: string) =>
      context.withDataset(name, (dataset) => WAYS[to](dataset, subject)),
    );

  commands.at
    .argument("<dataset>")
    .argument("<x,y>", "a position in the dataset's coordinates; X,Y,Z in a 3D dataset", parsePoint)
    // A negative coordinate looks like an option, and so does a negative term.
    .allowUnknownOption()
    .action((name: string, position: number[]) =>
      context.withDataset(name, async (dataset) => listed(await dataset.at(position), String)),
    );

  commands.expression
    .argument("<dataset>")
    .argument("<sum>", 'such as "face:1 + 2*face:2 - parcels/7"', parseTerms)
    .option("--boundary", "take the boundary of the sum")
    .option("--coboundary", "take the coboundary of the sum, after --boundary if both are given")
    .allowUnknownOption()
    .action((name: string, given: Terms, options: { boundary?: true; coboundary?: true }) =>
      context.withDataset(name, async (dataset) => {
        const sum = dataset.expression(given);
        const bounded = options.boundary ? sum.boundary() : sum;
        const terms = await (options.coboundary ? bounded.coboundary() : bounded).terms();
        const result = dataset.expression(terms);
        const json = {
          terms,
          isZero: await result.isZero(),
          isCycle: await result.isCycle(),
          support: await result.support(),
        };
        return { json, text: `${formatTerms(terms)}\nIt is ${json.isCycle ? "a" : "not a"} cycle.` };
      }),
    );
}
