import { byId, element } from "/shared/dom.js";
import { unitColour } from "/shared/palette.js";

export const onClick = (id, act) => byId(id).addEventListener("click", act);
export const counted = (count, thing) => `${count} ${thing}${count === 1 ? "" : "s"}`;

export function enable(states) {
  for (const [id, on] of Object.entries(states)) byId(id).disabled = !on;
}

export function chip(id) {
  const made = element("span", "chip", id);
  made.style.setProperty("--unit", unitColour(id));
  return made;
}

export const figure = (label, ...value) =>
  element("div", "", element("dt", "", label), element("dd", "", ...value));

/** The line that says what is asked of the reviewer now. */
export function lead(strong, rest = "") {
  byId("lead").replaceChildren(element("b", "", strong), ` ${rest}`);
}

export function row(current, act, ...children) {
  const made = element("button", "", ...children);
  made.ariaCurrent = current;
  made.onclick = act;
  return made;
}

/**
 * Gives a container new children, and keeps the current one in sight. An old button takes on the new one's
 * looks and handlers, since one that was replaced under the pointer would lose its click, and the focus.
 */
export function refill(container, children) {
  const old = [...container.children];
  const current = (nodes) => nodes.findIndex((node) => node.ariaCurrent === "true");
  const moved = current(old) !== current(children);
  for (const node of old.slice(children.length)) node.remove();
  children.forEach((made, index) => {
    const kept = old[index];
    if (kept?.tagName !== made.tagName) return kept ? kept.replaceWith(made) : container.append(made);
    for (const name of kept.getAttributeNames()) if (!made.hasAttribute(name)) kept.removeAttribute(name);
    for (const { name, value } of made.attributes) kept.setAttribute(name, value);
    for (const handler of ["onclick", "onpointerenter", "onpointerleave"]) kept[handler] = made[handler];
    kept.replaceChildren(...made.childNodes);
  });
  if (moved) container.children[current(children)]?.scrollIntoView({ block: "nearest" });
}

/** Calls `move(point, from)` from press to release, and then `drop(point, from)`. Points are on `canvas`. */
export function onDrag(target, canvas, move, drop) {
  let from = null;
  const point = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };
  target.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    target.setPointerCapture(event.pointerId);
    move((from = point(event)), from);
  });
  target.addEventListener("pointermove", (event) => from && move(point(event), from));
  target.addEventListener("pointerup", (event) => from && drop(point(event), from));
  target.addEventListener("lostpointercapture", () => (from = null));
}
