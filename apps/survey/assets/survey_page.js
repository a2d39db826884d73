// The survey's page. All that matters is on the server: each event brings the walk, and says when to
// fetch the spots again. The page itself has only the chosen spot, after its #, and an open form. So a
// reload, or a second tablet, finds everything where it was.
import { h, show } from "./dom.js";
import { follow } from "./event_link.js";
import { showPlan, watchPlan } from "./plan_view.js";
import * as sheets from "./sheets.js";

const element = (id) => document.getElementById(id);
const NO_ANSWER = "roomtail does not answer. This page keeps trying, and finished spots are safe.";

let survey = null;
let walk = { phase: "idle" };
let task = null; // {kind: "add" | "edit" | "move" | "retitle", at}
let trouble = null; // of the last request
let offline = null; // why
let dismissedFailure = false;
let undoable = null; // the spot just deleted
let detailKey = "";
let busy = false;

const chosenId = () => (walk.phase === "idle" ? Number(location.hash.slice(1)) : walk.spot);
const chosenSpot = () => survey.spots.find((spot) => spot.id === chosenId());

async function request(path, body) {
  const response = await fetch(path, body && { method: "POST", body }).catch(() => null);
  if (!response) throw new Error("roomtail does not answer, so this may not have been done");
  if (!response.ok) throw new Error(await response.text());
  return response;
}

const change = async (edit) => (await request("change", JSON.stringify(edit))).json();

async function load() {
  survey = await (await request("survey")).json();
  const channels = element("channel");
  if (channels.length > 0) return;
  channels.append(...survey.channels.map(([n, hz]) => new Option(`${n} (${hz / 1e6} MHz)`, hz)));
  channels.value = walk.frequency_hz ?? survey.frequency_hz;
}

// The server writes this as it writes a report, with every text escaped.
async function showDetail(spot) {
  const key = spot?.take ? `${spot.id}/${spot.take}` : "";
  if (key === detailKey) return;
  detailKey = key;
  show("detail");
  if (!key) return;
  const parts = await request(`spot?id=${spot.id}`)
    .then((response) => response.text())
    .then((text) => [...new DOMParser().parseFromString(text, "text/html").body.children])
    .catch((error) => h("p.notice", error.message));
  if (key === detailKey) show("detail", parts);
}

function sheetFor(spot) {
  if (walk.phase !== "idle") return sheets.walkSheet(spot, walk);
  if (task?.kind === "add") return sheets.formSheet("A new spot", survey.can_measure ? "Measure" : "Add");
  if (task?.kind === "retitle") return sheets.formSheet("The site", "Save");
  if (!spot) return sheets.listSheet(survey);
  if (task?.kind === "edit") return sheets.formSheet(spot.name, "Save");
  return task ? sheets.moveSheet(spot) : sheets.spotSheet(survey, spot);
}

const sentence = (text) => text[0].toUpperCase() + text.slice(1).trim().replace(/\.?$/, ".");

function render() {
  document.body.classList.toggle("offline", Boolean(offline));
  show("connection", offline ? "Reconnecting" : "Connected").className = `badge ${offline ? "bad" : "good"}`;
  const problem = offline || trouble || (!dismissedFailure && walk.failure);
  show("alert", problem && h("p.notice", offline || sentence(problem)));
  if (!survey) return;

  const spot = chosenSpot();
  if (walk.phase !== "idle" || (!spot && ["edit", "move"].includes(task?.kind))) task = null;
  const [content, actions] = sheetFor(spot);
  document.title = `${survey.title} · roomtail`;
  show("title", survey.title);
  show("content", content);
  show("actions", actions);
  show("toast", undoable && [h("span", undoable.name, " is deleted."), sheets.button("", "restore", "Undo", undoable.id)]);
  element("form").hidden = !task || task.kind === "move";
  element("note-field").hidden = task?.kind === "retitle";
  element("channel-field").hidden = task?.kind !== "add" || survey.channels.length === 0;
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

function openForm(kind, name, note = "", at = null) {
  task = { kind, at };
  element("name").value = name;
  element("note").value = note;
}

function freeName() {
  let number = survey.spots.length + survey.deleted.length + 1;
  while (survey.spots.some((spot) => spot.name === `Spot ${number}`)) number++;
  return `Spot ${number}`;
}

async function measure(id, frequencyHz) {
  const offered = survey.channels.some(([, hz]) => hz === frequencyHz);
  await change({ do: "measure", id, frequency_hz: offered ? frequencyHz : null });
}

const editChosen = (fields) => change({ do: "edit", id: chosenId(), ...fields });
const chosenChannel = () => Number(element("channel").value);

async function submit() {
  if (!task || !element("form").reportValidity()) return;
  const fields = { name: element("name").value, note: element("note").value };
  const { kind, at } = task;
  if (kind === "retitle") await change({ do: "retitle", title: fields.name });
  if (kind === "edit") await editChosen(fields);
  if (kind === "add") choose((await change({ do: "edit", ...fields, at })).id);
  endTask();
  document.activeElement.blur();
  if (kind === "add" && survey.can_measure) await measure(chosenId(), chosenChannel());
}

const handlers = {
  home: () => choose(null),
  back: endTask,
  add: () => openForm("add", freeName()),
  edit: () => openForm("edit", chosenSpot().name, chosenSpot().note),
  retitle: () => openForm("retitle", survey.title),
  move: () => (task = { kind: "move" }),
  submit,
  measure: () => measure(chosenId(), chosenSpot().frequency_hz ?? chosenChannel()),
  keep: () => change({ do: "keep", id: walk.spot }),
  discard: () => change({ do: "discard", id: walk.spot }),
  swap: () => editChosen({ earlier: true }),
  choosePlan: () => element("file").click(),
  async remove() {
    const spot = chosenSpot();
    await editChosen({ deleted: true });
    undoable = spot;
    choose(null);
  },
  async restore(id) {
    // Its name may have been given to another since.
    let { name } = survey.deleted.find((spot) => spot.id === id);
    while (survey.spots.some((spot) => spot.name === name)) name += " (restored)";
    await change({ do: "edit", id, name, deleted: false });
    choose(id);
  },
};

async function tapPlan(at) {
  if (walk.phase !== "idle") return;
  if (task?.kind === "move") {
    await editChosen({ at });
    endTask();
  } else if (task?.kind === "add") task.at = at;
  else if (!task) {
    choose(null);
    openForm("add", freeName(), "", at);
  }
}

async function uploadPlan() {
  const [file] = element("file").files;
  element("file").value = "";
  if (file?.size > survey.plan_most_bytes)
    throw new Error(`a plan may have ${survey.plan_most_bytes / 1e6} MB at most`);
  if (file) await request("change/plan", file);
}

// One at a time, so that a double tap makes one spot.
function act(action) {
  if (busy) return;
  busy = true;
  attempt(action).then(() => {
    busy = false;
    render();
  });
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
  if (walk.phase === "idle" && before.phase !== "idle" && navigator.userActivation?.hasBeenActive)
    navigator.vibrate?.(200);
  if (wasOffline || event.revision !== survey?.revision) await load().catch(() => null);
  render();
}

// A roomtail that has been started again answers, but wants its new token.
async function whyLost() {
  const response = await fetch("icon.svg").catch(() => null);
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

document.addEventListener("click", ({ target }) => {
  const { do: action, id } = target.closest("[data-do]")?.dataset ?? {};
  if (action) act(() => handlers[action](Number(id)));
});
element("form").addEventListener("submit", (event) => {
  event.preventDefault();
  act(submit);
});
element("file").addEventListener("change", () => act(uploadPlan));
addEventListener("hashchange", () => act(() => choose(location.hash.slice(1))));
watchPlan(
  (at) => act(() => tapPlan(at)),
  () => {
    trouble = "the plan cannot be shown. Load it again, as PNG or JPEG";
    render();
  },
);
follow(() => "events", onEvent, onLost);
