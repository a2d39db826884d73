// What the panel holds, as [content, buttons along the bottom]. A button's `data-do` names its handler in
// survey_page.js. Figures come worded from the server, as the report words them.
import { h } from "./dom.js";
import { marker } from "./plan_view.js";

const QUIET_S = 3; // thirty beacon intervals

export const button = (kind, action, text, id = "", enabled = true) =>
  h(`button.${kind}`, { type: "button", "data-do": action, "data-id": id, ...(!enabled && { disabled: "" }) }, text);

const fDelay = (loss) => ["F", h("sub", "delay"), ` ${loss[2]}`];

const row = (spot) =>
  h(
    "a.row",
    { href: `#${spot.id}` },
    marker(spot),
    h("span.name", h("b", spot.name), h("small", spot.state, spot.loss && [" · loss ", spot.loss[0], " · ", fDelay(spot.loss)])),
    spot.rate && h("span.loss", h("b", spot.rate[2]), h("small", `${spot.rate[0]} lost`)),
  );

function hint(survey) {
  if (!survey.can_measure) return "There is no radio, so spots can be edited but not measured.";
  return survey.plan ? "Tap the plan where you stand." : "Load a floor plan, or just add spots to the list.";
}

const action = ([title, gain, where]) => h("li", h("b", `${title}.`), " ", gain, h("p.note", where));

const siteActions = ({ actions }) =>
  actions.length > 0 && [h("h3", "What to change"), h("ol.actions", actions.map(action))];

export const listSheet = (survey) => [
  [
    h("h2.headline", survey.conclusion.headline),
    survey.conclusion.detail && h("p", survey.conclusion.detail),
    h("p.note", hint(survey), survey.spots.length > 0 && " Markers give the share of the rate that echoes take."),
    survey.spots.length > 0 && h("div.rows", survey.spots.map(row)),
    siteActions(survey.conclusion),
    h(
      "div.buttons",
      button("", "choosePlan", survey.plan ? "Replace the plan" : "Load a floor plan"),
      button("", "retitle", "Name the site"),
      h("a.button", { href: "report.html", download: `${survey.title}.html` }, "Save the report"),
      h("a.button", { href: "spots.csv", download: `${survey.title}.csv` }, "Save the table"),
    ),
    survey.deleted.length > 0 && [
      h("h3", "Deleted"),
      h(
        "div.rows",
        survey.deleted.map((spot) =>
          h("div.row", marker(spot), h("span.name", spot.name), button("", "restore", "Restore", spot.id)),
        ),
      ),
    ],
  ],
  [h("a.button", { href: "report.html" }, "Report"), button("main", "add", "Add a spot")],
];

// `channel` is the number of the one that its next walk is on, if there is a choice.
export const spotSheet = (survey, spot, channel) => [
  [
    h("div.named", marker(spot), h("div", h("h2.headline", spot.name), h("p.note", spot.state))),
    spot.note && h("p.remark", spot.note.split("\n").map((line) => [line, h("br")])),
    channel && h("p.note", `Its next walk is on channel ${channel}. Edit changes that.`),
    h(
      "div.buttons",
      button("", "edit", "Edit"),
      survey.plan && button("", "move", spot.at ? "Move" : "Place on the plan"),
      button("bad", "remove", "Delete"),
    ),
  ],
  [
    survey.can_measure && button(spot.take ? "" : "main", "measure", spot.take ? "Measure again" : "Measure"),
    button(spot.take || !survey.can_measure ? "main" : "", "home", "All spots"),
  ],
];

const timeOf = (take) =>
  take.time_ms > 0 && ` · ${new Date(take.time_ms).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" })}`;

const takeRow = (take, inUse) =>
  h(
    "div.row",
    marker(take),
    h(
      "span.name",
      h("b", `Take ${take.take}`),
      timeOf(take),
      h("small", take.state, take.rate && ` · ${take.rate[2]} · ${take.looks} looks · ${take.frequency_hz / 1e6} MHz`),
      take.ending && h("small", `Ended ${take.ending}`),
    ),
    button("", "use", inUse ? "In use" : "Use", take.take, !inUse),
  );

export const takeList = (spot, takes) => [
  h("h3", "Its measurements"),
  h("div.rows", takes.map((take) => takeRow(take, take.take === spot.take))),
];

export const moveSheet = (spot) => [
  [h("h2.headline", "Tap the plan where ", spot.name, " is.")],
  [button("", "back", "Cancel")],
];

// Over the form.
export const formSheet = (title, confirm) => [
  [h("h2.headline", title)],
  [button("", "back", "Cancel"), button("main", "submit", confirm)],
];

function advice(walk) {
  if (walk.phase === "saving") return "Saving\u2026";
  if (walk.heard) return "Keep moving the antenna slowly, within an arm's reach. It stops by itself.";
  return walk.stream_s < QUIET_S
    ? "Listening. Start to move the antenna."
    : "No Wi-Fi is heard yet. Is this the access point's channel?";
}

const lossSoFar = (loss) =>
  h("dl.figures", h("div", h("dt", "Loss so far"), h("dd", loss[0]), h("dd.note", loss[1]), h("dd.note", fDelay(loss))));

export function walkSheet(spot, { heard, ...walk }) {
  const hasFinding = Boolean(heard) || walk.stream_s >= QUIET_S;
  const percent = Math.round(100 * walk.share);
  return [
    [
      walk.fault && h("h2.headline.bad", walk.fault),
      h(
        "div.walk",
        h(
          "div.ring",
          { role: "progressbar", "aria-valuenow": percent, style: `--share: ${percent}%` },
          h("b", String(heard?.looks ?? 0)),
          h("span.note", "looks"),
        ),
        h(
          "div",
          h("h2.headline", spot?.name),
          heard && !heard.few && lossSoFar(heard.loss),
          heard && h("p.note", heard.sender),
        ),
      ),
      walk.cautions.map(([kind, text]) => h("p.notice", h("b", `${kind}: `), text)),
      !walk.fault && h("p", advice({ heard, ...walk })),
    ],
    [button("", "discard", "Cancel"), button("main", "keep", "Stop and keep", "", hasFinding)],
  ];
}
