// The room that a sensor's transmitters measure together, and its links from the worst down.
import { showRoomHistory } from "./charts.js";
import { figure, h, show, table } from "./dom.js";
import { F_DELAY } from "./verdict.js";
import * as words from "./words.js";

const { count, list, unit } = words;
const MOST_LINKS = 8;

function showLinks(state) {
  const tracks = new Map(list(state.transmitters).map((each) => [each.key, each]));
  const links = list(state.by_loss).map((key) => tracks.get(key));
  show(
    "links",
    h("h2", "Links that lose the most, at the guard in use"),
    links.length === 0 && h("p", "No link has a loss to show yet."),
    links.length > 0 &&
      h(
        "div.scroll",
        table(
          [
            ["Link", "text", (t) => words.trackLink(state, t)],
            ["Rate lost", "", words.rateLost],
            ["Loss", "", (t) => [h("b", unit(t.words.loss[0], "dB")), h("small", t.words.loss[1])]],
            [F_DELAY(), "wide", (t) => unit(t.words.f_delay[0], "dB")],
            ["State", "text", words.trackBadge],
          ],
          links.slice(0, MOST_LINKS),
        ),
      ),
    h(
      "p.note",
      "Each link runs from that transmitter to the sensor. ",
      links.length > MOST_LINKS && `${count(links.length - MOST_LINKS)} more lose less.`,
    ),
  );
}

export function showRoom(state) {
  const { room } = state;
  const element = document.getElementById("room");
  element.hidden = !room;
  if (!room) return;
  element.classList.toggle("outdated", !room.current);
  show(
    "room-figures",
    h(
      "div.subject",
      h("p.note", ["The room", words.megahertz(room.frequency_hz)].filter(Boolean).join(" · ")),
      !room.current && words.badge("", "Stale"),
    ),
    h("h2.headline", `${room.headline}.`),
    list(room.message?.doubts).map((doubt) =>
      h("p.notice", h("b", "Doubt: "), String(doubt.text ?? doubt.code)),
    ),
    h(
      "dl.figures",
      figure("Transmitters it rests on", count(room.transmitters)),
      figure("Left out, as in other rooms", count(room.left_out)),
    ),
  );
  showRoomHistory(list(room.history));
  showLinks(state);
}
