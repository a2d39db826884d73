// Keeps the page in step with the server. Every event is a whole snapshot (see snapshot.h) of the
// sensor and transmitter that the address names after its #. Without one, several sensors are shown
// side by side.
import { showCharts } from "./charts.js";
import { h, show } from "./dom.js";
import { follow } from "./event_link.js";
import { forget, hasOverview, showOverview } from "./overview.js";
import { showResult } from "./result.js";
import { showRoom } from "./room.js";
import { showAdvice, showFooter, showHealth, showTransmitters } from "./site.js";
import { duration, list } from "./words.js";

let latest = null;
let latestAt = 0;
let refusal = ""; // why a sensor could not be forgotten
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
    refusal && notice("bad", "The sensor was not forgotten.", refusal),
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
        `Nothing has come from it for ${duration(sensor.heard_s)}.`,
        track && " These are its last figures.",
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

// The server fills in a sensor where none was chosen. Among several, that would mislead.
function asChosen(sent) {
  if (!hasOverview(sent) || choice.get("sensor") === sent.sensor) return { ...sent, chosen: sent.sensor };
  const { sensors, links, dropped, handshakes_failed: failed, version } = sent;
  return { sensors, links, dropped, handshakes_failed: failed, version };
}

function render(sent) {
  const state = asChosen(sent);
  const sensor = state.sensors.find((each) => each.name === state.sensor);
  const track = list(state.transmitters).find((each) => each.key === state.track);
  document.body.className = track && !track.current ? "outdated" : "";
  document.title = sensor ? `${sensor.name} · roomtail` : "roomtail";
  if (!sensor && hasOverview(state)) showConnection("", "Connected");
  else if (sensor?.state === "live" && !sensor.leader?.current)
    showConnection("caution", "Hears nothing");
  else if (sensor?.state === "live") showConnection("good", "Live");
  else if (sensor?.state === "ended")
    showConnection("", `Final result, ${duration(sensor.heard_s)} ago`);
  else showConnection(sensor ? "bad" : "", sensor ? "Sensor lost" : "Waiting");
  show("notices", notices(state, sensor, track));
  showAdvice(state, sensor);
  showRoom(state);
  showTransmitters(state);
  showHealth(state, sensor);
  showOverview(state);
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
  if (latest)
    render({ ...latest, sensors: latest.sensors.map((each) => ({ ...each, state: "unknown" })) });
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
  const shown = latest && asChosen(latest).sensor;
  choice = new URLSearchParams(location.hash.slice(1));
  refusal = "";
  connect();
  if (choice.has("track") && choice.get("sensor") === shown)
    document.getElementById("result").scrollIntoView();
  else scrollTo({ top: 0 });
});
document.getElementById("sensors").addEventListener("click", async ({ target }) => {
  if (target.dataset.forget) refusal = await forget(target.dataset.forget);
});
