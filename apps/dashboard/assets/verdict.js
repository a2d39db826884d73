// The parts of a verdict that any page shows alike, from an estimate's message.
import { h } from "./dom.js";
import { list } from "./words.js";

export const F_DELAY = () => ["F", h("sub", "delay")];

// Release 0.1.0 did not say, and told everyone with few looks to move.
export const keepMoving = (estimate) =>
  estimate.verdict?.keep_moving ?? estimate.state === "few_looks";

// What to change, each with its gain.
export function actions(estimate) {
  const each = list(estimate.verdict?.actions);
  return (
    each.length > 0 &&
    h(
      "ol.actions",
      each.map(({ title, text }) => h("li", h("b", `${title}.`), " ", String(text ?? ""))),
    )
  );
}
