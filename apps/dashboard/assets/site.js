// Everything around the result: the transmitters, the sensor's health, and what to do
// while there is nothing to show.
import { figure, h, show, table } from "./dom.js";
import { F_DELAY } from "./verdict.js";
import * as words from "./words.js";

const { count, fixed, known, list, percent, plural, unit } = words;

const loss = (track) => unit(track?.words.loss[0] ?? words.UNKNOWN, "dB");
const fDelay = (track) => track && h("small", F_DELAY(), ` ${unit(track.words.f_delay[0], "dB")}`);
const tau = (track) => unit(track?.words.tau[0] ?? words.UNKNOWN, "ns");

export function showTransmitters(state) {
  // By name, so that rows stay where a finger is going.
  const order = (t) =>
    `${+!t.current}${+(t.transmitter === "unknown")}${+!t.ssid}${t.ssid} ${t.key}`;
  const rows = list(state.transmitters).sort((a, b) => order(a).localeCompare(order(b)));
  show(
    "transmitters",
    rows.length > 0 && [
      h("h2", "Transmitters"),
      h(
        "div.scroll",
        table(
          [
            ["Network", "text", (t) => words.trackLink(state, t)],
            ["State", "text", words.trackBadge],
            ["Frames", "wide", (t) => count(t.frames)],
            ["Looks", "wide", (t) => t.words.looks],
            ["SNR", "wide", (t) => unit(t.words.snr, "dB")],
            ["Reverberation", "wide", tau],
            [
              "Loss",
              "",
              (t) => [loss(t), h("small", `at ${t.words.guard}`), fDelay(t)],
            ],
            ["Rate lost", "", words.rateLost],
          ],
          rows,
          (t) => (t.current ? "" : "outdated"),
        ),
      ),
    ],
  );
}

function channelHealth(status) {
  const rejected = Object.entries(status.rejected ?? {}).filter(([, n]) => n > 0);
  const radio = [
    words.megahertz(status.frequency_hz),
    known(status.rate_hz) && `${+(status.rate_hz / 1e6).toFixed(2)} MS/s`,
    known(status.gain_db) && `gain ${fixed(status.gain_db, 0)} dB`,
    rejected.length > 0 &&
      `set aside: ${rejected.map(([why, n]) => `${count(n)} ${why.replaceAll("_", " ")}`).join(", ")}`,
  ];
  return [
    h(
      "dl.figures",
      figure("Frames", count(status.frames)),
      figure("Samples lost", count(status.samples_lost)),
      figure("Noise", fixed(status.noise_dbfs), "dBFS"),
      figure("Peak", fixed(status.peak_dbfs), "dBFS"),
      figure("Clipped", percent(status.clipped_share), "%"),
      figure("Processor load", percent(status.load), "%"),
    ),
    h("p.note", radio.filter(Boolean).join(" · ")),
  ];
}

export function showHealth(state, sensor) {
  const element = show(
    "health",
    sensor && [
      h("div.subject", h("h2", "Sensor ", h("bdi", sensor.name)), words.sensorBadge(sensor)),
      list(state.statuses).map(channelHealth),
      sensor.restarts + sensor.messages_missed > 0 &&
        h(
          "p.note",
          `${plural(sensor.restarts, "restart")}, ${plural(sensor.messages_missed, "message")} missed`,
        ),
    ],
  );
  element.classList.toggle("outdated", sensor?.state === "lost");
}

const LINK_STATES = {
  listening: "listening for sensors",
  waiting: "nothing answers there yet",
  connected: "connected",
  refused: "the handshake fails: check the keys at both ends",
};
const describeLink = ({ endpoint, state }) => [h("code", endpoint), `: ${LINK_STATES[state]}`];

function waitingForSensor(state) {
  if (!state.links.length)
    return [
      h("h2.headline", "Starting"),
      h("p", "The first figures come with the first interval of samples."),
    ];
  const { endpoint, state: kind } = state.links[0];
  const port =
    endpoint.startsWith("tcp://") && !endpoint.includes("//127.") && endpoint.split(":").at(-1);
  const flag =
    kind === "listening"
      ? `--publish-to ${port ? `tcp://${location.hostname}:${port}` : endpoint}`
      : `--publish ${port ? `tcp://0.0.0.0:${port}` : endpoint}`;
  return [
    h("h2.headline", "No sensor has been heard yet"),
    h("p", "Start one with a USRP, or try the simulated room. This page then fills in by itself."),
    h(
      "pre",
      ["live --channel 36", "demo"].map((command) =>
        h("div", h("code", `roomtail ${command} ${flag}`)),
      ),
    ),
    h(
      "ul.note",
      state.links.map((each) => h("li", describeLink(each))),
    ),
  ];
}

const waitingForWifi = (sensor) => [
  h(
    "h2.headline",
    sensor.state === "live"
      ? "No Wi-Fi transmitter has been heard yet"
      : "No Wi-Fi transmitter was heard",
  ),
  h(
    "ul",
    h("li", "Check the channel: ", h("code", "roomtail scan"), " lists those in use."),
    h(
      "li",
      "Check the antenna and the gain, and any ",
      h("code", "--ssid"),
      " or ",
      h("code", "--transmitter"),
      " filter.",
    ),
  ),
];

export function showAdvice(state, sensor) {
  const fault = list(state.statuses)
    .flatMap((status) => list(status.warnings))
    .findLast((warning) => String(warning.code).startsWith("radio_"));
  if (fault) show("advice", !state.estimate && h("h2.headline", String(fault.text)));
  else if (sensor) show("advice", !state.estimate && sensor.heard && waitingForWifi(sensor));
  else show("advice", state.sensors.length === 0 && waitingForSensor(state));
}

export function showFooter(state) {
  const dropped = Object.entries(state.dropped).filter(([, n]) => n > 0);
  const down = state.sensors.length
    ? state.links.filter((each) => ["waiting", "refused"].includes(each.state))
    : [];
  show(
    "footer",
    down.map((each) => h("p", describeLink(each))),
    dropped.length > 0 &&
      h(
        "p",
        `Messages dropped: ${dropped.map(([why, n]) => `${count(n)} ${why.replaceAll("_", " ")}`).join(", ")}.`,
      ),
    state.handshakes_failed > 0 &&
      h("p", `${plural(state.handshakes_failed, "handshake")} failed: check the keys.`),
    h("p", `roomtail ${state.version} · `, h("a", { href: "metrics" }, "Prometheus metrics")),
  );
}
