// The parts of a verdict that any page shows alike, from an estimate's message.
import { h } from "./dom.js";
import { known, list, plural } from "./words.js";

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

// "802.11ax, 80 MHz, 4 streams, short guard, 17 dBm", as phrase_network words it.
export function offers({ network }) {
  return (
    network?.standard &&
    [
      network.standard,
      known(network.width_mhz) && `${network.width_mhz}\u00a0MHz`,
      network.streams > 0 && plural(network.streams, "stream"),
      network.short_guard && "short guard",
      known(network.tx_power_dbm) && `${network.tx_power_dbm}\u00a0dBm`,
    ]
      .filter(Boolean)
      .join(", ")
  );
}

// What the transmitter does with one of the estimate's guards: "70% of frames, MCS 4".
export function usage(estimate, guard) {
  const sent = list(estimate.traffic).find(
    (each) => each.guard_ns === guard.guard_ns && each.fft_size === guard.fft_size,
  );
  if (!known(sent?.share)) return guard.ruled_out === true && "not offered";
  const share = `${Math.max(1, Math.round(100 * sent.share))}% of frames`;
  return known(sent.mcs) ? `${share}, MCS\u00a0${sent.mcs}` : share;
}
