// Keeps the page in step with the server. Every event is a whole snapshot (see snapshot.h) of the
// sensor and transmitter that the address names after its #.
import { showCharts } from "./charts.js";
import { h, show } from "./dom.js";
import { follow } from "./event_link.js";
import { showResult } from "./result.js";
import { showRoom } from "./room.js";
import { showAdvice, showFooter, showHealth, showSensors, showTransmitters } from "./site.js";
import { duration, list } from "./words.js";

let latest = null;
let latestAt = 0;
let choice = new URLSearchParams(location.hash.slice(1));

const notice = (tone, title, ...text) => h(`p.notice.${tone}`, h("b", title), " ", text);

function notices(state, sensor, track) {
  const missing =
    state.sensors.length > 0 &&
    ["sensor", "track"].some((name) => choice.has(name) && choice.get(name) !== state[name]);
  const warnings = new Set(
    list(state.statuses)
      .flatMap((status) => list(status.warnings))
      .map((w) => String(w.text ?? w.code)),
  );
  return [
    missing &&
      notice(
        "",
        "What you chose is not being reported.",
        "This is what the dashboard has instead.",
      ),
    sensor?.state === "lost" &&
      notice(
        "bad",
        "The sensor is lost.",
        `Nothing has come from it for ${duration(sensor.heard_s)}. These are its last figures.`,
      ),
    sensor?.state !== "lost" &&
      track &&
      !track.current &&
      notice("", "This estimate is stale.", "The transmitter has not been heard lately."),
    sensor?.name_is_shared &&
      notice(
        "bad",
        "Two sensors seem to share this name.",
        "Their figures are mixed. Give each its own ",
        h("code", "--sensor"),
        ".",
      ),
    [...warnings].map((text) => h("p.notice", text)),
  ];
}

function showConnection(tone, text) {
  show("connection", text).className = `badge ${tone}`;
}

function render(state) {
  const sensor = state.sensors.find((each) => each.name === state.sensor);
  const track = list(state.transmitters).find((each) => each.key === state.track);
  document.body.className = track && !track.current ? "outdated" : "";
  document.title = sensor ? `${sensor.name} · roomtail` : "roomtail";
  if (sensor?.state === "live") showConnection("good", "Live");
  else if (sensor?.state === "ended")
    showConnection("", `Final result, ${duration(sensor.heard_s)} ago`);
  else showConnection(sensor ? "bad" : "", sensor ? "Sensor lost" : "Waiting");
  show("notices", notices(state, sensor, track));
  showAdvice(state, sensor);
  showRoom(state);
  showTransmitters(state);
  showHealth(state, sensor);
  showSensors(state);
  showFooter(state);
  document.getElementById("result").hidden = !track;
  if (track) {
    showResult(state, track);
    showCharts(state);
  }
}

function showOffline() {
  // A command that served its own page leaves with its stream, and its result stays true.
  if (latest?.links.length === 0 && latest.sensors[0]?.state === "ended") {
    showConnection("", "Final result; roomtail has ended");
    return;
  }
  document.body.className = "offline";
  showConnection("bad", "Reconnecting");
  show(
    "notices",
    notice(
      "bad",
      "The dashboard does not answer.",
      latest && `These figures are ${duration((Date.now() - latestAt) / 1000)} old. `,
      "This page keeps trying.",
    ),
  );
}

const connect = follow(
  () => `events?${choice}`,
  (state) => {
    latest = state;
    latestAt = Date.now();
    render(state);
  },
  showOffline,
);

addEventListener("hashchange", () => {
  choice = new URLSearchParams(location.hash.slice(1));
  connect();
  scrollTo({ top: 0 });
});
document.getElementById("site").addEventListener("click", (event) => {
  event.preventDefault();
  document.getElementById("sensors").scrollIntoView();
});
