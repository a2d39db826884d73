// All sensors at a glance. The server sends them with the worst first.
import { h, show, table } from "./dom.js";
import * as words from "./words.js";

const { link, plural, unit, UNKNOWN } = words;

const isSilent = ({ state }) => ["waiting", "refused"].includes(state);
const subscribed = (state) => state.links.filter((each) => each.state !== "listening");

export const hasOverview = (state) => state.sensors.length > 1;

// A subscribed endpoint stands for a sensor, though none has been heard there yet.
function headcount(state) {
  const tally = (name) => state.sensors.filter((each) => each.state === name).length;
  const expected = Math.max(state.sensors.length, subscribed(state).length);
  const silent = state.links.filter(isSilent).length;
  if (expected < 2) return null;
  if (tally("unknown") > 0) return `${expected} sensors, state unknown`;
  return [
    `${tally("live")} of ${expected} sensors live`,
    tally("lost") > 0 && h("b.bad", `, ${tally("lost")} lost`),
    silent > 0 && h("b.bad", `, ${plural(silent, "endpoint")} silent`),
  ];
}

function name(state, { name: sensor, leader }) {
  return link(leader?.judged ? { sensor, track: leader.key } : { sensor }, sensor === state.chosen, sensor);
}

const condition = (sensor) => [
  words.sensorBadge(sensor),
  sensor.state === "lost" && !sensor.heard && h("small", "not heard since the dashboard started"),
  ["lost", "ended"].includes(sensor.state) && [
    sensor.heard && h("small", `${words.duration(sensor.heard_s)} ago`),
    h("button", { type: "button", "data-forget": sensor.name }, "Forget"),
  ],
  sensor.warning_codes.map((code) => h("small.caution", code.replaceAll("_", " "))),
];

function reverberation({ room_tau: room, leader }) {
  const [value, range] = room ?? leader?.words.tau ?? [UNKNOWN];
  return [unit(value, "ns"), h("small", range), room && h("small", "the room's")];
}

const worstLink = ({ leader }) =>
  leader && [
    h("bdi", leader.ssid || words.address(leader.transmitter)),
    h("small", `loss ${unit(leader.words.loss[0], "dB")} at ${leader.words.guard}`),
  ];

const rateLost = ({ leader }) =>
  leader
    ? [
        leader.judged ? words.rateLost(leader) : h("small.caution", "few looks"),
        leader.doubts > 0 && h("small.caution", plural(leader.doubts, "doubt")),
      ]
    : UNKNOWN;

export function showOverview(state) {
  show("site", headcount(state));
  const columns = [
    ["Sensor", "text", (s) => name(state, s)],
    ["Rate lost", "", rateLost],
    ["Reverberation", "", reverberation],
    ["Worst link", "text.wide", worstLink],
    ["State", "text", condition],
  ];
  show(
    "sensors",
    hasOverview(state) && [
      h("h2", "Sensors, the worst first"),
      h("div.scroll", table(columns, state.sensors, (s) => (s.leader?.current ? "" : "outdated"))),
      h("p.note", "Each row gives the share of the rate that echoes take from the sensor's worst link."),
    ],
  );
}

// Resolves to why the sensor could not be forgotten, or to nothing.
export async function forget(sensor) {
  try {
    const answer = await fetch(`forget?${new URLSearchParams({ sensor })}`, {
      method: "POST",
      signal: AbortSignal.timeout(5000),
    });
    return answer.ok ? "" : await answer.text();
  } catch {
    return "The dashboard does not answer.";
  }
}
