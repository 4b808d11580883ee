// The parameters of each average, under the buttons that choose among them.

import { byId, element } from "/shared/dom.js";

export const CURVES = {
  automatic: { label: "Automatic", colour: "#f0e442", dashes: [], style: "solid" },
  mean: { label: "Mean", colour: "#f59ad0", dashes: [2, 3], style: "dotted" },
  median: { label: "Median", colour: "#56b4e9", dashes: [7, 4], style: "dashed" },
  swsa: { label: "SWSA", colour: "#2fd0a2", dashes: [], style: "solid" },
};

export class Parameters {
  #labels = {};

  constructor(onChoose) {
    this.buttons = Object.entries(CURVES).map(([name, { label, colour, style }]) => {
      const button = element("button", "", label);
      button.value = name;
      button.style.setProperty("--curve", colour);
      button.style.setProperty("--dashes", style);
      button.addEventListener("click", () => onChoose(name));
      return button;
    });
    const heads = this.buttons.map((button) => element("th", "", button));
    byId("parameters").tHead.append(element("tr", "", element("td"), ...heads));
  }

  show({ chosen, parameters }, inSession, locked) {
    const title = inSession
      ? "Make this the unit's trace here"
      : "Take the automatic markers from this curve";
    for (const button of this.buttons)
      Object.assign(button, { ariaPressed: button.value === chosen, disabled: locked, title });
    this.buttons[0].title = "Return to the automatic trace, with every potential";
    this.buttons[0].parentNode.hidden = !inSession;
    Object.assign(this, { chosen, names: Object.keys(CURVES).slice(inSession ? 0 : 1) });
    this.fill(parameters);
  }

  fill(parameters) {
    this.#labels = Object.values(parameters)[0] ?? this.#labels;
    const rows = Object.entries(this.#labels).map(([measure, [label, , unit]]) => {
      const cell = (name) =>
        element("td", name === this.chosen ? "chosen" : "", parameters[name]?.[measure][1] ?? "–");
      const head = element("th", "", `${label} `, element("small", "", unit && `(${unit})`));
      const made = element("tr", "", head, ...this.names.map(cell));
      made.dataset.measure = measure;
      return made;
    });
    byId("parameters").tBodies[0].replaceChildren(...rows);
  }
}
