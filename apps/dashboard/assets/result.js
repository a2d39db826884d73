// One transmitter's estimate: the verdict, and the loss per guard interval.
import { figure, h, show, table } from "./dom.js";
import { F_DELAY, actions, keepMoving, offers, usage } from "./verdict.js";
import * as words from "./words.js";

const { fixed, known, list, unit } = words;
const USUAL_GUARD = 1;

function looks(estimate) {
  const { looks: have, looks_needed: need } = estimate;
  const few = estimate.state === "few_looks";
  if (few && estimate.pooled === true)
    return figure("Independent looks", fixed(Math.floor(have), 0), "", "The decay is the room's");
  const bar =
    known(have) &&
    need > 0 &&
    h(`progress.${few || have < need ? "caution" : "good"}`, {
      max: need,
      value: Math.min(have, need),
      "aria-label": "Looks",
    });
  return figure(
    "Independent looks",
    fixed(known(have) ? Math.floor(have) : null, 0),
    have < need && `of ${fixed(Math.ceil(need), 0)}`,
    bar,
    keepMoving(estimate) && "Keep moving the antenna",
  );
}

const same = (a) => (b) => a.guard_ns === b.guard_ns && a.fft_size === b.fft_size;

// Each guard as the message has it, with the server's words for its figures.
const guardRows = ({ estimate, guard_words: worded }) =>
  worded.map((each) => ({ ...list(estimate.guards).find(same(each)), ...each }));

function verdict(state, track) {
  const { estimate } = state;
  const { tau } = track.words;
  const rows = guardRows(state);
  const judged = rows.find(same(estimate.verdict ?? {})) ?? rows[USUAL_GUARD];
  const at = ` at ${judged.guard_ns} ns`;
  const subject = [
    track.ssid,
    words.address(track.transmitter),
    words.megahertz(track.frequency_hz),
    `heard by ${state.sensor}`,
  ];
  show(
    "verdict",
    h(
      "div.subject",
      h(
        "p.note",
        subject.filter(Boolean).map((part, i) => [i > 0 && " · ", h("bdi", part)]),
      ),
      words.trackBadge(track),
    ),
    estimate.verdict?.headline && h("h2.headline", String(estimate.verdict.headline)),
    actions(estimate),
    list(estimate.doubts).map((doubt) =>
      h("p.notice", h("b", "Doubt: "), String(doubt.text ?? doubt.code)),
    ),
    h(
      "dl.figures",
      figure(`Loss${at}`, judged.loss[0], "dB", judged.loss[1], judged.basis === "extrapolated" && judged.basis),
      figure([F_DELAY(), at], judged.f_delay[0], "dB", judged.f_delay[1]),
      figure("Reverberation time", tau[0], "ns", tau[1] || (!known(track.tau_r_ns) && "not measured")),
      looks(estimate),
    ),
    estimate.calibration === "assumed" &&
      h(
        "p.note",
        "The radio is not calibrated, so the loss is rough. See ",
        h("code", "--rssi"),
        " and ",
        h("code", "roomtail calibrate"),
        ".",
      ),
  );
}

function detail({ estimate }) {
  show(
    "detail",
    h("h2", "In detail"),
    estimate.verdict?.text && h("p", String(estimate.verdict.text)),
    h(
      "p.note",
      offers(estimate) && `The network offers ${offers(estimate)}. `,
      `SNR ${unit(fixed(estimate.snr_db), "dB")}, from ${words.plural(estimate.frames, "frame")}`,
      estimate.tx_chains > 0 && ` and ${words.plural(estimate.tx_chains, "transmit chain")}`,
      ".",
    ),
  );
}

function gauge(guard, fullScale) {
  const [low, high] = guard.l_delay_ci_db ?? [];
  const value = guard.l_delay_db;
  if (![value, low, high].some(known)) return null;
  const at = (db) => `${Math.min(100, Math.max(0, (100 * db) / fullScale)).toFixed(1)}%`;
  const kind = !known(value) ? "bound" : guard.basis === "measured" ? "measured" : "extrapolated";
  return h(`div.range.colour0.${kind}`, {
    style: `--low: ${at(low ?? 0)}; --high: ${at(high ?? fullScale)}; --value: ${at(value ?? 0)}`,
  });
}

function rate(guard, best) {
  if (!known(guard.mcs)) return words.UNKNOWN;
  if (guard.mcs < 0) return "no link";
  const without = guard.mcs_without_echoes > guard.mcs ? `, not ${guard.mcs_without_echoes}` : "";
  return [
    unit(fixed(guard.rate_mbps), "Mb/s"),
    h("small", `MCS ${guard.mcs}${without}`),
    best && h("small", h("b.good", "best guard")),
  ];
}

function guards(state) {
  const { estimate } = state;
  const rows = guardRows(state);
  // In steps, so that the scale does not move with every update.
  const ends = rows.flatMap((g) => [g.l_delay_db, g.l_delay_ci_db?.[1]]).filter(known);
  const fullScale = 5 * Math.ceil(Math.max(1, ...ends) / 5);
  const best = (g) =>
    g.guard_ns === estimate.verdict?.best_guard_ns && g.fft_size === estimate.verdict.best_fft_size;
  show(
    "guards",
    table(
      [
        ["Guard", "", (g) => [`${g.guard_ns} ns`, h("small", g.standard), h("small", usage(estimate, g))]],
        [
          "Loss",
          "",
          (g) => [
            h(known(g.l_delay_db) ? "b" : "span", unit(g.loss[0], "dB")),
            h("small", g.loss[1]),
            g.basis === "extrapolated" && h("small", "extrapolated"),
            h("small.narrow", F_DELAY(), ` ${unit(g.f_delay[0], "dB")}`),
          ],
        ],
        [`0 to ${fullScale} dB`, "gauge.text.wide", (g) => gauge(g, fullScale)],
        [F_DELAY(), "wide", (g) => [unit(g.f_delay[0], "dB"), h("small", g.f_delay[1])]],
        ["SIR", "wide", (g) => unit(g.sir[0], "dB")],
        ["Rate left", "", (g) => rate(g, best(g))],
      ],
      rows,
      (g) => (g.ruled_out === true ? "ruled-out" : ""),
    ),
  );
}

function echoes(estimate) {
  const each = list(estimate.echoes).map(
    (echo) =>
      `${fixed(echo.delay_ns, 0)}\u00a0ns (${fixed(echo.extra_path_m, 0)}\u00a0m further, ${fixed(echo.power_db, 0)}\u00a0dB)`,
  );
  show(
    "echoes",
    "Power that arrives after a guard interval becomes noise.",
    each.length > 0 && ` Strong late echoes: ${each.join("; ")}.`,
  );
}

export function showResult(state, track) {
  verdict(state, track);
  guards(state);
  detail(state);
  echoes(state.estimate);
}
