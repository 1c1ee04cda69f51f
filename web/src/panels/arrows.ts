/** Arrow keys in a row or a column of controls. */

const ARROWS = { across: ["ArrowLeft", "ArrowRight"], down: ["ArrowUp", "ArrowDown"] };

/** Keeps a key from the map, which would pan or give up the selection. */
export function consume(event: KeyboardEvent): void {
  event.preventDefault();
  event.stopPropagation();
}

/** The position that a key leads to, if it is an arrow, Home or End. It goes round at the ends. */
export function stepBy(
  event: KeyboardEvent,
  way: keyof typeof ARROWS,
  from: number,
  count: number,
): number | undefined {
  const [back, on] = ARROWS[way];
  const to = { [back]: from - 1, [on]: from + 1, Home: 0, End: count - 1 }[event.key];
  if (to === undefined || count === 0) return undefined;
  consume(event);
  return (to + count) % count;
}
