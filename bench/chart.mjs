// Draws timings as bars, in SVG.
import { writeFileSync } from "node:fs";

const [WIDTH, LABELS, ROW, VALUES] = [720, 270, 26, 64];

/** `groups` has, by title, rows of a label and seconds. Each group has its own scale. */
export function writeChart(path, groups) {
  const parts = [];
  let y = 4;
  for (const [title, all] of Object.entries(groups)) {
    const rows = all.map(([label, seconds]) => [label, Number(seconds)]).filter(([, seconds]) => seconds > 0);
    const scale = (WIDTH - LABELS - VALUES) / Math.max(...rows.map(([, seconds]) => seconds));
    y += ROW;
    parts.push(`<text x="12" y="${y}" font-weight="bold">${title}</text>`);
    for (const [label, seconds] of rows) {
      const length = Math.round(seconds * scale);
      const colour = label.startsWith("topostore") ? "#1f6feb" : "#9aa4b0";
      y += ROW;
      parts.push(
        `<text x="12" y="${y}">${label}</text>`,
        `<rect x="${LABELS}" y="${y - 14}" width="${length}" height="18" fill="${colour}"/>`,
        `<text x="${LABELS + length + 6}" y="${y}">${seconds.toFixed(seconds < 20 ? 1 : 0)} s</text>`,
      );
    }
    y += ROW / 2;
  }
  const head = `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y}" font-family="sans-serif" font-size="14" fill="#24292f">`;
  const start = [head, "<title>Seconds to load parcels</title>", '<rect width="100%" height="100%" fill="#fff"/>'];
  writeFileSync(path, `${[...start, ...parts, "</svg>"].join("\n")}\n`);
}
