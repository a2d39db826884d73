// Counts and the sensors' states as people read them. Anything may be null or missing. An
// estimate's figures, bounds and state come worded from the server, as the reports word them.
import { h } from "./dom.js";

export const UNKNOWN = "–";
export const known = Number.isFinite;
export const list = (value) => (Array.isArray(value) ? value.filter(Boolean) : []);

export const fixed = (value, digits = 1) =>
  known(value) ? (+value.toFixed(digits) + 0).toFixed(digits) : UNKNOWN;
export const unit = (text, name) => (text === UNKNOWN ? text : `${text} ${name}`);
export const count = (value) => (known(value) ? Math.round(value).toLocaleString("en") : UNKNOWN);
export const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (share) =>
  share > 0 && share < 0.001 ? "< 0.1" : fixed(share === null ? NaN : 100 * share);

export function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800
    ? `${Math.round(seconds / 3600)} h`
    : `${Math.round(seconds / 86400)} days`;
}

export const megahertz = (hz) => (known(hz) ? `${+(hz / 1e6).toFixed(1)}\u00a0MHz` : null);
export const address = (text) => (text && text !== "unknown" ? text : "Unknown senders");

export const link = (choice, chosen, text) =>
  h("a", { href: `#${new URLSearchParams(choice)}`, "aria-current": chosen }, h("bdi", text));

export const trackLink = (state, t) => [
  link({ sensor: state.sensor, track: t.key }, t.key === state.track, t.ssid || address(t.transmitter)),
  h("small", [t.ssid && t.transmitter, megahertz(t.frequency_hz)].filter(Boolean).join(" · ")),
];

export const badge = (tone, text) => h(`span.badge.${tone}`, text);

// The share of the rate that a link loses, in its grade's colour.
export const rateLost = ({ words }) => [
  h(`b.${words.grade[0]}`, words.rate_lost[0] === UNKNOWN ? UNKNOWN : `${words.rate_lost[0]}%`),
  h("small", words.grade[1]),
];

export const trackBadge = (track) =>
  track.current ? badge(...track.words.badge) : badge("", "Stale");

export function sensorBadge(sensor) {
  if (sensor.state === "lost") return badge("bad", "Lost");
  if (sensor.state === "ended") return badge("", "Ended");
  if (sensor.state === "unknown") return badge("", "Unknown");
  if (!sensor.leader?.current) return badge("caution", "Hears nothing");
  return sensor.warnings
    ? badge("caution", plural(sensor.warnings, "warning"))
    : badge("good", "Live");
}
