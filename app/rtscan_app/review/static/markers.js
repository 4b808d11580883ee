// The onset and the end, moved with the pointer or the arrow keys.

import { byId, setText } from "/shared/dom.js";
import { onDrag } from "./widgets.js";

const NAMES = ["Onset", "End"];
const FLAG_EM = 7.5;

export class Markers {
  /** While a marker is on its way, where the two stand. */
  #moving = null;
  #state = null;

  /** `onMove(limits)` follows a drag, and `onSet(limits)` ends it with a promise of its being stored. */
  constructor(overlay, onMove, onSet) {
    Object.assign(this, { overlay, onMove, onSet, handles: [byId("onset"), byId("end")] });
    this.handles.forEach((handle, side) => {
      let start = 0;
      const drag = (to, from) => {
        if (to === from) start = this.#limits[side];
        else this.#move(side, start + (to.x - from.x) / overlay.x.slope);
      };
      onDrag(handle, overlay.canvas, drag, () => this.#set());
      handle.addEventListener("keydown", (event) => {
        const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
        if (!step) return;
        event.preventDefault();
        this.#move(side, this.#limits[side] + step * (event.shiftKey ? 10 : 1));
      });
      for (const ending of ["keyup", "blur", "pointercancel"])
        handle.addEventListener(ending, () => this.#set());
    });
  }

  get moving() {
    return Boolean(this.#moving);
  }

  get #limits() {
    return this.#moving ?? this.#state.limits;
  }

  /** `state` is { limits, set, zero, fs, locked }. */
  show(state) {
    this.#state = state;
    this.place();
  }

  place() {
    const { x, plot } = this.overlay;
    if (!x || !this.#state) return;
    const { zero, fs, set } = this.#state;
    this.handles.forEach((handle, side) => {
      const sample = this.#limits[side];
      const words = `${((1000 * (sample - zero)) / fs).toFixed(2).replace("-", "−")} ms`;
      handle.style.left = `${x(sample)}px`;
      Object.assign(handle, { ariaValueNow: sample, ariaValueText: words });
      handle.classList.toggle("set", set || Boolean(this.#moving));
      handle.classList.toggle("turned", (side ? plot.width - x(sample) : x(sample)) < FLAG_EM * plot.em);
      setText(handle.firstChild, `${NAMES[side]} ${words}`);
    });
  }

  #move(side, wanted) {
    if (this.#state.locked) return;
    const limits = [...this.#limits];
    const [least, most] = side
      ? [limits[0] + 1, this.overlay.x.to - 1]
      : [this.overlay.x.from, limits[1] - 1];
    limits[side] = Math.max(least, Math.min(most, Math.round(wanted)));
    if (limits[side] === this.#limits[side]) return;
    this.#moving = limits;
    this.place();
    this.onMove(limits);
  }

  async #set() {
    const limits = this.#moving;
    if (!limits || limits === this.sent) return;
    await this.onSet((this.sent = limits));
    if (this.#moving === limits) this.#moving = null;
    this.place();
  }
}
