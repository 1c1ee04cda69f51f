/** XML and HTML in which every value stays text. */
export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | false | null | undefined | Content[];

/** What XML cannot hold, not even as a reference, becomes the replacement character. */
export const escapeMarkup = (text: string): string =>
  text
    .toWellFormed()
    .replace(/[&<>"'\t\n\r]/g, (c) => `&#${c.charCodeAt(0)};`)
    .replace(/[\p{Cc}\uFFFE\uFFFF]/gu, "\uFFFD");

function render(content: Content): string {
  if (Array.isArray(content)) return content.map(render).join("");
  return content instanceof Markup ? content.text : content === false ? "" : escapeMarkup(String(content ?? ""));
}

export const markup = (strings: TemplateStringsArray, ...values: Content[]): Markup =>
  new Markup(strings.reduce((text, string, i) => text + render(values[i - 1]) + string));
