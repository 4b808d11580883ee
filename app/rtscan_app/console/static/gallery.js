// Every unit in small. One that is withdrawn leaves its place empty until a new unit takes it.

import { scale } from "/shared/axes.js";
import { byId, element, setText, toggle } from "/shared/dom.js";
import { unitColour } from "/shared/palette.js";
import { Plot } from "/shared/plot.js";
import { paintMap, strokeTraces, timeScale, unitRange } from "/shared/scanning.js";

const CLOSEST_TRACES_PX = 2.6;

export class Gallery {
  #tiles = [];

  constructor(run, onChoose) {
    Object.assign(this, { run, onChoose });
    toggle(byId("maps"), (pressed) => {
      this.maps = pressed;
      this.redraw();
    });
  }

  redraw() {
    for (const tile of this.#tiles) tile.plot?.invalidate();
  }

  show(changed, selected) {
    const { slots } = this.run.scan;
    for (const tile of this.#tiles.splice(slots.length)) this.#drop(tile);
    slots.forEach((unit, slot) => {
      const key = unit.id ?? -unit;
      const fresh = this.#tiles[slot]?.key !== key;
      if (fresh)
        this.#put(
          slot,
          unit.id
            ? this.#tile(unit.id)
            : { key, node: element("p", "vacant", `${unit} was merged or dropped`) },
        );
      if (!unit.id) return;
      const tile = this.#tiles[slot];
      if (tile.node.ariaPressed !== String(unit.id === selected))
        tile.node.ariaPressed = unit.id === selected;
      if (fresh || changed.has(unit.id)) this.#update(tile, unit);
    });
  }

  #put(slot, tile) {
    const old = this.#tiles[slot];
    byId("gallery").insertBefore(tile.node, old?.node ?? null);
    if (old) this.#drop(old);
    this.#tiles[slot] = tile;
  }

  #drop(tile) {
    tile.plot?.remove();
    tile.node.remove();
  }

  #tile(id) {
    const [canvas, size] = [element("canvas"), element("span", "dim")];
    const top = element("span", "top", element("span", "chip", id), size);
    const node = element("button", "tile", top, element("span", "plot", canvas));
    node.dataset.unit = id;
    node.style.setProperty("--unit", unitColour(id));
    node.addEventListener("click", () => this.onChoose(id));
    return { key: id, node, size, plot: new Plot(canvas, (pen, plot) => this.#draw(pen, plot, id)) };
  }

  #update(tile, unit) {
    const { scan } = this.run;
    const [low, high] = scan.extent(unit.traces);
    const size = unit.size >= 99.5 ? unit.size.toFixed(0) : unit.size.toPrecision(2);
    setText(tile.size, `${size} ${scan.amplitudeUnit}`);
    tile.node.title = scan.still
      ? `${unit.traces.length} windows`
      : `${low.toFixed(1)} to ${high.toFixed(1)} mm`;
    tile.plot.invalidate();
  }

  #draw(pen, { width, height }, id) {
    const { scan, view } = this.run;
    const unit = scan.units.get(id);
    if (!unit) return;
    const [x, y] = [timeScale(scan, unit, view, 0, width), scale(...unitRange(scan, unit), 1, height - 1)];
    if (this.maps) paintMap(pen, x, y, scan, unit, view);
    else strokeTraces(pen, x, y, scan, unit, view, CLOSEST_TRACES_PX);
  }
}
