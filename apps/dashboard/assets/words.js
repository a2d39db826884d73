// Numbers and states as people read them. Anything may be null or missing.
import { h } from "./dom.js";

export const UNKNOWN = "–";
export const known = Number.isFinite;
export const list = (value) => (Array.isArray(value) ? value.filter(Boolean) : []);

export const fixed = (value, digits = 1) =>
  known(value) ? (+value.toFixed(digits) + 0).toFixed(digits).replace("-", "−") : UNKNOWN;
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

// A bound is rounded outwards, so that it stays true.
function bound(sign, value, digits, round) {
  const scale = 10 ** digits;
  return `${sign} ${fixed(round(+(value * scale).toFixed(6)) / scale, digits)}`;
}

// The value; or where there is none, the end of its interval that says something.
export function valueOrBound(value, interval, digits = 1) {
  const [low, high] = interval ?? [];
  if (known(value)) return fixed(value, digits);
  if (known(high)) return bound("≤", high, digits, Math.ceil);
  return known(low) ? bound("≥", low, digits, Math.floor) : UNKNOWN;
}

export function range(value, interval, digits = 1) {
  const [low, high] = interval ?? [];
  if (!known(value)) return known(low) || known(high) ? "bound" : "";
  if (known(low) && known(high)) return `${fixed(low, digits)} to ${fixed(high, digits)}`;
  return known(low) || known(high) ? valueOrBound(null, interval, digits) : "";
}

export const megahertz = (hz) => (known(hz) ? `${+(hz / 1e6).toFixed(1)}\u00a0MHz` : null);
export const address = (text) => (text && text !== "unknown" ? text : "Unknown senders");
export const standard = (guard) => (guard.fft_size === 256 ? "802.11ax" : "802.11a/g/n/ac");

export const badge = (tone, text) => h(`span.badge.${tone}`, text);

const STATES = new Map([
  ["measured", ["good", "Measured"]],
  ["few_looks", ["caution", "Few looks"]],
  ["below_floor", ["", "Bound only"]],
]);

export function trackBadge(track) {
  if (!track.current) return badge("", "Stale");
  const [tone, name] = STATES.get(track.state) ?? ["", track.state];
  return track.doubts
    ? badge("caution", `${name}, ${plural(track.doubts, "doubt")}`)
    : badge(tone, name);
}

export function sensorBadge(sensor) {
  if (sensor.state === "lost") return badge("bad", "Lost");
  if (sensor.state === "ended") return badge("", "Ended");
  return sensor.warnings
    ? badge("caution", plural(sensor.warnings, "warning"))
    : badge("good", "Live");
}
