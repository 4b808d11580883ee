import { counted } from "./widgets.js";

/**
 * The traces that each button would take from a unit, as { first, last, words }; null where that is none, or
 * all. `all` has the unit's positions from the top of the plot down, and `largest` is that of its largest trace.
 */
export function cuts(all, position, { first, last }, largest) {
  const inside = (at) => first <= at && at <= last;
  const cut = (positions, what) => {
    if (!positions.length || positions.length === all.length) return null;
    const words = `${counted(positions.length, "trace")} ${what}`;
    return { first: Math.min(...positions), last: Math.max(...positions), words };
  };
  // A split falls between the two traces of a join, or else on the side of the trace that has the wider gap.
  // The main part keeps the number.
  const row = all.indexOf(position);
  const gap = (by) => Math.abs((all[row + by] ?? position) - position);
  const edge = all.filter(inside).length === 2 ? all.findLastIndex(inside) : gap(1) >= gap(-1) ? row + 1 : row;
  const lesser = all.indexOf(largest) < edge ? all.slice(edge) : all.slice(0, edge);
  return {
    remove: cut(all.filter(inside), "to remove"),
    split: cut(lesser, "for the new unit"),
    "trim-above": cut(all.slice(0, all.findIndex(inside)), "to remove"),
    "trim-below": cut(all.slice(all.findLastIndex(inside) + 1), "to remove"),
  };
}
