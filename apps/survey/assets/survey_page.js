// The survey's page. All that matters is on the server: each event brings the walk, and says when to
// fetch the spots again. The page itself has only the chosen spot, after its #, and an open form. So a
// reload, or a second tablet, finds everything where it was.
import { h, parsed, show } from "./dom.js";
import { follow } from "./event_link.js";
import { showPlan, watchPlan } from "./plan_view.js";
import * as sheets from "./sheets.js";

const element = (id) => document.getElementById(id);
const NO_ANSWER = "roomtail does not answer. This page keeps trying, and finished spots are safe.";
const PATIENCE_MS = 10000; // for an answer
const UPLOAD_BYTES_PER_MS = 100; // a poor link's 0.8 Mb/s, for which a plan gets more time
const SLOW_MS = 1000; // after this, the page says that it is waiting
const DOUBLE_TAP_MS = 500; // as on Windows, which allows the longest
const FINGER_PX = 44;

let survey = null;
let walk = { phase: "idle" };
let task = null; // {kind: "add" | "edit" | "move" | "retitle", at, hash}
let trouble = null; // of the last request
let offline = null; // why
let dismissedFailure = false;
let undoable = null; // {text, undo}, after a spot was moved or deleted
let detailKey = "";
let busy = false;
let slow = false;
let lastTap = null;

const chosenId = () => (walk.phase === "idle" ? Number(location.hash.slice(1)) : walk.spot);
const chosenSpot = () => survey.spots.find((spot) => spot.id === chosenId());

// Gives the answer's text.
async function request(path, body) {
  const signal = AbortSignal.timeout(PATIENCE_MS + Math.ceil((body?.size ?? 0) / UPLOAD_BYTES_PER_MS));
  const [ok, text] = await fetch(path, { signal, ...(body && { method: "POST", body }) })
    .then(async (response) => [response.ok, await response.text()])
    .catch(() => [false, `roomtail does not answer${body ? ", so this may not have been done" : ""}`]);
  if (!ok) throw new Error(text);
  return text;
}

const change = async (edit) => JSON.parse(await request("change", JSON.stringify(edit)));

async function load() {
  survey = JSON.parse(await request("survey"));
}

// As [number, Hz], the first of these that is on offer: the spot's own, its take's, the last walk's, the radio's.
const channelFor = (spot) =>
  [spot?.channel_hz, spot?.frequency_hz, walk.frequency_hz, survey.frequency_hz]
    .map((wanted) => survey.channels.find(([, hz]) => hz === wanted))
    .find(Boolean);

const sentence = (text) => text.trim().replace(/^(?!roomtail)./, (first) => first.toUpperCase()).replace(/\.?$/, ".");

async function showDetail(spot) {
  const key = spot?.take ? `${spot.id}/${spot.take}/${spot.take_count}` : "";
  if (key === detailKey) return;
  detailKey = key;
  const fill = async (id, path, build) => {
    const parts = await request(`${path}?id=${spot.id}`)
      .then(build)
      .catch((error) => h("p.notice", sentence(error.message)));
    if (key === detailKey) show(id, parts);
  };
  show("takes");
  show("detail");
  if (!key) return;
  if (spot.take_count > 1) fill("takes", "takes", (text) => sheets.takeList(spot, JSON.parse(text)));
  fill("detail", "spot", parsed);
}

function sheetFor(spot) {
  if (walk.phase !== "idle") return sheets.walkSheet(spot, walk);
  if (task?.kind === "add") return sheets.formSheet("A new spot", survey.can_measure ? "Measure" : "Add");
  if (task?.kind === "retitle") return sheets.formSheet("The site", "Save");
  if (!spot) return sheets.listSheet(survey);
  if (task?.kind === "edit") return sheets.formSheet(spot.name, "Save");
  return task ? sheets.moveSheet(spot) : sheets.spotSheet(survey, spot, channelFor(spot)?.[0]);
}

function render() {
  document.body.classList.toggle("offline", Boolean(offline));
  const [link, tone] = offline ? ["Reconnecting", "bad"] : slow ? ["Waiting", "caution"] : ["Connected", "good"];
  show("connection", link).className = `badge ${tone}`;
  const problem = offline || trouble || (!dismissedFailure && walk.failure);
  show("alert", problem && h("p.notice", sentence(problem)));
  if (!survey) return;

  const spot = chosenSpot();
  if (walk.phase !== "idle" || (!spot && ["edit", "move"].includes(task?.kind))) task = null;
  const [content, actions] = sheetFor(spot);
  document.title = `${survey.title} · roomtail`;
  show("title", survey.title);
  show("content", content);
  show("actions", actions);
  show("toast", undoable && [h("span", undoable.text), sheets.button("", "undo", "Undo")]);
  element("form").hidden = !task || task.kind === "move";
  element("note-field").hidden = task?.kind === "retitle";
  element("channel-field").hidden = task?.kind === "retitle" || survey.channels.length === 0;
  showPlan(survey, { chosen: spot?.id, newAt: task?.at, placing: ["add", "move"].includes(task?.kind) });
  showDetail(walk.phase === "idle" && !task ? spot : null);
}

function endTask() {
  task = null;
}

function choose(id) {
  endTask();
  history.replaceState(null, "", `#${id ?? ""}`);
  element("sheet").scrollTop = 0;
}

function openForm(kind, fields, at = null) {
  task = { kind, at, hash: location.hash };
  element("name").value = fields.name;
  element("note").value = fields.note ?? "";
  element("channel").replaceChildren(...survey.channels.map(([n, hz]) => new Option(`${n} (${hz / 1e6} MHz)`, hz)));
  element("channel").value = channelFor(fields)?.[1];
}

// An open form is left only by its buttons, so that nothing typed is lost.
function followLink() {
  if (!task || task.kind === "move") return choose(location.hash.slice(1));
  history.replaceState(null, "", task.hash || "#");
  throw new Error("finish or cancel this form first");
}

function freeName() {
  let number = survey.spots.length + survey.deleted.length + 1;
  while (survey.spots.some((spot) => spot.name === `Spot ${number}`)) number++;
  return `Spot ${number}`;
}

const editChosen = (fields) => change({ do: "edit", id: chosenId(), ...fields });
const measure = (spot, provisional = false) =>
  change({ do: "measure", id: chosenId(), frequency_hz: channelFor(spot)?.[1], provisional });

async function submit() {
  if (!task || !element("form").reportValidity()) return;
  const fields = { name: element("name").value, note: element("note").value };
  if (survey.channels.length > 0) fields.channel_hz = Number(element("channel").value);
  const { kind, at } = task;
  if (kind === "retitle") await change({ do: "retitle", title: fields.name });
  if (kind === "edit") await editChosen(fields);
  if (kind === "add") choose((await change({ do: "edit", ...fields, at })).id);
  endTask();
  document.activeElement.blur();
  if (kind === "add" && survey.can_measure) await measure(fields, true);
}

async function restore(id) {
  // Its name may have been given to another since.
  let { name } = survey.deleted.find((spot) => spot.id === id);
  while (survey.spots.some((spot) => spot.name === name)) name += " (restored)";
  await change({ do: "edit", id, name, deleted: false });
  choose(id);
}

// Each gets its button's `data-id`, and what could be undone when it was pressed.
const handlers = {
  home: () => choose(null),
  back: endTask,
  add: () => openForm("add", { name: freeName() }),
  edit: () => openForm("edit", chosenSpot()),
  retitle: () => openForm("retitle", { name: survey.title }),
  move: () => (task = { kind: "move" }),
  submit,
  measure: () => measure(chosenSpot()),
  keep: () => change({ do: "keep", id: walk.spot }),
  discard: () => change({ do: "discard", id: walk.spot }),
  use: (take) => editChosen({ take }),
  choosePlan: () => element("file").click(),
  async remove() {
    const { id, name } = chosenSpot();
    await editChosen({ deleted: true });
    undoable = { text: `${name} is deleted.`, undo: () => restore(id) };
    choose(null);
  },
  restore,
  undo: (_, last) => last.undo(),
};

async function tapPlan(at) {
  if (walk.phase !== "idle") return;
  if (task?.kind === "move") {
    const { id, name, at: before } = chosenSpot();
    await editChosen({ at });
    undoable = { text: `${name} is moved.`, undo: () => change({ do: "edit", id, at: before }) };
    endTask();
  } else if (task?.kind === "add") task.at = at;
  else if (!task) {
    choose(null);
    openForm("add", { name: freeName() }, at);
  }
}

async function uploadPlan() {
  const [file] = element("file").files;
  element("file").value = "";
  if (file?.size > survey.plan_most_bytes)
    throw new Error(`a plan may have ${survey.plan_most_bytes / 1e6} MB at most`);
  if (file) await request("change/plan", file);
}

// One at a time, so that each starts from what the last has done.
function act(action) {
  if (busy) return;
  busy = true;
  const timer = setTimeout(() => {
    slow = true;
    render();
  }, SLOW_MS);
  attempt(action).then(() => {
    clearTimeout(timer);
    busy = slow = false;
    render();
  });
}

function warn(text) {
  trouble = text;
  render();
}

// The second of a double tap would hit whatever the first has put in that place. A key has no place.
function isSecondTap(tap) {
  const last = lastTap;
  lastTap = tap;
  if (!last || tap.detail === 0 || tap.timeStamp - last.timeStamp > DOUBLE_TAP_MS) return false;
  return Math.hypot(tap.clientX - last.clientX, tap.clientY - last.clientY) < FINGER_PX;
}

function onClick(event) {
  // Zooming and typing take double taps.
  if (isSecondTap(event) && !event.target.closest("#map footer, #form, #file")) {
    event.preventDefault();
    event.stopPropagation();
    return;
  }
  const { do: action, id } = event.target.closest("[data-do]")?.dataset ?? {};
  const last = undoable;
  if (action) act(() => handlers[action](Number(id), last));
}

async function attempt(action) {
  trouble = undoable = null;
  dismissedFailure = true;
  try {
    const pending = action();
    if (pending instanceof Promise) await pending.then(load);
  } catch (error) {
    trouble = error.message;
  }
}

async function onEvent(event) {
  // Most events repeat the last, and drawing 200 spots for each would drain a tablet.
  if (!offline && event.revision === survey?.revision && JSON.stringify(event) === JSON.stringify(walk)) return;
  const before = walk;
  const wasOffline = offline;
  walk = event;
  offline = null;
  if (wasOffline) {
    // What could not be fetched meanwhile is tried again.
    detailKey = "unknown";
    if (!element("image").naturalWidth) element("image").removeAttribute("src");
  }
  if (walk.phase !== "idle" || walk.failure !== before.failure) dismissedFailure = false;
  if (walk.phase !== "idle" && Number(location.hash.slice(1)) !== walk.spot) choose(walk.spot);
  // The user may be watching the antenna. Browsers allow this only after a touch.
  if (walk.saved && before.phase !== "idle" && navigator.userActivation?.hasBeenActive) navigator.vibrate?.(200);
  if (wasOffline || event.revision !== survey?.revision) await load().catch(() => null);
  render();
}

// A roomtail that has been started again answers, but wants its new token.
async function whyLost() {
  const response = await fetch("icon.svg", { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
  return response?.status === 403 ? response.text() : NO_ANSWER;
}

function onLost() {
  offline = offline ?? NO_ANSWER;
  render();
  whyLost().then((why) => {
    offline = offline && why;
    render();
  });
}

document.addEventListener("click", onClick, { capture: true });
element("form").addEventListener("submit", (event) => {
  event.preventDefault();
  act(submit);
});
element("file").addEventListener("change", () => act(uploadPlan));
addEventListener("hashchange", () => act(followLink));
watchPlan({
  onTap: (at) => act(() => tapPlan(at)),
  onReshaped() {
    if (survey.spots.some((spot) => spot.at))
      warn("the new plan has another shape, so the markers may be in the wrong places. Check each, and move it");
  },
  onUnreadable: () => warn("the plan cannot be shown. Load it again, as PNG or JPEG"),
});
follow(() => "events", onEvent, onLost);
