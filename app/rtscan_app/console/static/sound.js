// The needle's signal through the loudspeaker, at its own pitch. A fast scan is heard in excerpts.

import { byId } from "/shared/dom.js";

/** Blocks come unevenly, so playing starts this far behind, and drops what would make it later than that. */
const LEAD_S = 0.08;
const MOST_LEAD_S = 0.3;
const PIECE_S = 0.03;

export class Sound {
  #audio = null;
  #next = 0;
  #waiting = [];

  constructor() {
    byId("sound").addEventListener("click", () => {
      const on = byId("sound").getAttribute("aria-pressed") !== "true";
      byId("sound").setAttribute("aria-pressed", on);
      byId("volume").hidden = !on;
      this.on = on;
      if (!on) this.#close();
    });
  }

  play(samples, fs, fullScale) {
    if (!this.on || !fs) return;
    const { context, volume } = this.#open(Math.round(fs));
    volume.gain.setTargetAtTime((2 * byId("volume").value ** 2) / fullScale, context.currentTime, 0.05);
    for (const sample of samples)
      this.#waiting.push(Number.isFinite(sample) ? sample : (this.#waiting.at(-1) ?? 0));
    if (this.#waiting.length < PIECE_S * fs) return;
    const piece = Float32Array.from(this.#waiting.splice(0).slice(0, MOST_LEAD_S * fs));
    const rate = context.sampleRate;
    if (this.#next < context.currentTime)
      this.#next = Math.ceil((context.currentTime + LEAD_S) * rate) / rate;
    if (this.#next > context.currentTime + MOST_LEAD_S) return;
    const buffer = new AudioBuffer({ length: piece.length, sampleRate: Math.round(fs) });
    buffer.copyToChannel(piece, 0);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(this.#audio.input);
    source.start(this.#next);
    this.#next += buffer.duration;
  }

  /** At the signal's own rate where the browser can: pieces that are resampled one by one click at the joins. */
  #open(rate) {
    if (this.#audio?.rate === rate) return this.#audio;
    this.#close();
    let context;
    try {
      context = new AudioContext({ sampleRate: rate });
    } catch {
      context = new AudioContext();
    }
    const input = new BiquadFilterNode(context, { type: "highpass", frequency: 20 });
    const volume = new GainNode(context, { gain: 0 });
    const limiter = new DynamicsCompressorNode(context, { threshold: -6, ratio: 20, attack: 0 });
    input.connect(volume).connect(limiter).connect(context.destination);
    return (this.#audio = { rate, context, input, volume });
  }

  #close() {
    this.#audio?.context.close();
    [this.#audio, this.#next, this.#waiting] = [null, 0, []];
  }
}
