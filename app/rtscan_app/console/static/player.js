// A replay's time line and speed.

import { byId, clock, setText } from "/shared/dom.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 20, 50];
const ARROW_S = 10;

export class Player {
  #wanted = null;
  #seeking = false;
  #held = false;
  #speed;

  constructor(run, controls) {
    Object.assign(this, { run, controls });
    const slider = byId("seek");
    slider.addEventListener("input", () => this.#seek(Number(slider.value)));
    slider.addEventListener("pointerdown", () => (this.#held = true));
    for (const kind of ["pointerup", "pointercancel"]) addEventListener(kind, () => (this.#held = false));
    byId("speed").addEventListener("change", ({ target }) =>
      controls.send("speed", { value: Number(target.value) }),
    );
    addEventListener("keydown", (event) => {
      const jump = { ArrowLeft: -ARROW_S, ArrowRight: ARROW_S }[event.key];
      const elsewhere = event.target !== slider && event.target.matches("input, select");
      if (!jump || elsewhere || event.altKey || !run.status?.playback || slider.disabled) return;
      event.preventDefault();
      slider.value = Number(slider.value) + jump;
      this.#seek(Number(slider.value));
    });
  }

  show() {
    const { status, mayControl, closed } = this.run;
    const { playback } = status;
    byId("player").hidden = !playback;
    if (!playback) return;
    byId("seek").disabled = byId("speed").disabled = !mayControl || closed;
    byId("seek").max = playback.duration_s;
    if (!this.#held && !this.#seeking) byId("seek").value = playback.at_s;
    setText(byId("played"), clock(Number(byId("seek").value)));
    setText(byId("duration"), clock(playback.duration_s));
    if (playback.speed !== this.#speed) this.#offerSpeeds((this.#speed = playback.speed));
  }

  /** JSON has no infinity, so a replay that runs flat out has the speed null. */
  #offerSpeeds(speed) {
    const speeds = [...new Set([...SPEEDS, speed ?? Infinity])].sort((one, other) => one - other);
    const option = (each) =>
      new Option(each < Infinity ? `${each}×` : "flat out", each, false, each === (speed ?? Infinity));
    byId("speed").replaceChildren(...speeds.map(option));
  }

  /** One request at a time, for the newest place, however fast the slider is dragged. */
  async #seek(seconds) {
    this.#wanted = seconds;
    setText(byId("played"), clock(seconds));
    if (this.#seeking) return;
    this.#seeking = true;
    while (this.#wanted !== null) {
      const value = this.#wanted;
      this.#wanted = null;
      await this.controls.send("seek", { value });
      await new Promise((resolve) => setTimeout(resolve, 150));
    }
    this.#seeking = false;
  }
}
