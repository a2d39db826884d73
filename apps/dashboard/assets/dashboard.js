// Keeps the page in step with the server. Every event is the whole page, for the sensor and the
// transmitter that the address names after its #.
import { h, parsed, show } from "./dom.js";
import { follow } from "./event_link.js";

let latest = null;
let latestAt = 0;
let refusal = ""; // why a sensor could not be forgotten

const choice = () => new URLSearchParams(location.hash.slice(1));
const notice = (title, ...text) => h("p.notice.bad", h("b", title), " ", text);

function render(event) {
  latest = event;
  latestAt = Date.now();
  document.title = event.sensor ? `${event.sensor} · roomtail` : "roomtail";
  document.body.className = "";
  show("page", parsed(event.page));
  show("alert", refusal && notice("The sensor was not forgotten.", refusal));
}

function showOffline() {
  // A command that served its own page leaves with its stream, and its result stays true.
  if (latest?.final) {
    show("connection", "Final result; roomtail has ended");
    return;
  }
  const age = (Date.now() - latestAt) / 1000;
  const old = latest && `These figures are ${age < 90 ? `${Math.round(age)} s` : `${Math.round(age / 60)} min`} old. `;
  document.body.className = "offline";
  show("connection", "Reconnecting").className = "badge bad";
  show("alert", notice("The dashboard does not answer.", old, "This page keeps trying."));
}

// Resolves to why the sensor could not be forgotten, or to nothing.
const forget = (sensor) =>
  fetch(`forget?${new URLSearchParams({ sensor })}`, { method: "POST", signal: AbortSignal.timeout(5000) })
    .then((answer) => (answer.ok ? "" : answer.text()))
    .catch(() => "The dashboard does not answer.");

// The values of a plot's curves at the pointer.
function readOff(pointer) {
  const area = pointer.target.closest("svg.plot")?.querySelector("[data-scale]");
  const curves = [...(area?.querySelectorAll("path:not([data-label=''])") ?? [])];
  const lines = curves.map((curve) => {
    const [x0, perX, y0, perY] = area.dataset.scale.split(" ").map(Number);
    const at = new DOMPoint(pointer.clientX, pointer.clientY).matrixTransform(curve.getScreenCTM().inverse());
    const points = [...curve.getAttribute("d").matchAll(/[ML](\S+) ([-\d.]+)/g)];
    const [, x, y] = points.sort((a, b) => Math.abs(a[1] - at.x) - Math.abs(b[1] - at.x))[0] ?? [];
    return x && h("div", `${curve.dataset.label}: ${(y0 + perY * y).toFixed(1)} at ${+(x0 + perX * x).toPrecision(3)}`);
  });
  show("readout", lines).style.cssText = `left: ${Math.min(pointer.clientX, innerWidth - 280)}px; top: ${pointer.clientY}px`;
}

const connect = follow(() => `events?as=page&${choice()}`, render, showOffline);

addEventListener("hashchange", () => {
  refusal = "";
  show("readout");
  connect();
  if (choice().has("track") && choice().get("sensor") === latest?.sensor)
    document.getElementById("result").scrollIntoView();
  else scrollTo({ top: 0 });
});
addEventListener("click", async ({ target }) => {
  if (target.dataset.forget) refusal = await forget(target.dataset.forget);
});
addEventListener("pointermove", readOff);
