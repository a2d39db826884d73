// One transmitter's estimate: the verdict, and the loss per guard interval.
import { figure, h, show, table } from "./dom.js";
import { F_DELAY, actions, keepMoving } from "./verdict.js";
import * as words from "./words.js";

const { fixed, known, list, unit } = words;

function looks(estimate, shown) {
  const { looks: have, looks_needed: need } = estimate;
  const few = estimate.state === "few_looks";
  if (few && estimate.pooled === true)
    return figure("Independent looks", shown, "", "The decay is the room's");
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
    shown,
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
  const { tau, loss, f_delay: fDelay, goodput, rate_lost: lost, grade, guard_ns: guardNs } = track.words;
  const at = ` at ${guardNs} ns`;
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
    estimate.verdict?.headline && h(`h2.headline.graded.${track.grade}`, String(estimate.verdict.headline)),
    state.sentences.air && h("p", state.sentences.air),
    actions(estimate),
    list(estimate.doubts).map((doubt) =>
      h("p.notice", h("b", "Doubt: "), String(doubt.text ?? doubt.code)),
    ),
    h(
      "dl.figures",
      figure("Rate lost", lost[0], "%", lost[1], words.badge(...grade)),
      figure("Goodput", goodput[0], "Mb/s", goodput[1], track.words.rate),
      figure(`Loss${at}`, loss[0], "dB", loss[1], track.basis === "extrapolated" && track.basis),
      figure([F_DELAY(), at], fDelay[0], "dB", fDelay[1]),
      figure("Reverberation time", tau[0], "ns", tau[1] || (!known(track.tau_r_ns) && "not measured")),
      looks(estimate, track.words.looks),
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

function detail({ estimate, sentences }, track) {
  show(
    "detail",
    h("h2", "In detail"),
    estimate.verdict?.text && h("p", String(estimate.verdict.text)),
    h(
      "p.note",
      sentences.offers && `The network offers ${sentences.offers}. `,
      `SNR ${unit(track.words.snr, "dB")}, from ${words.plural(estimate.frames, "frame")}`,
      estimate.tx_chains > 0 && ` and ${words.plural(estimate.tx_chains, "transmit chain")}`,
      ".",
    ),
    sentences.fading && h("p.note", `Fading: ${sentences.fading}.`),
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

const withRange = ([value, range], name) => [h("b", unit(value, name)), h("small", range)];

function guards(state) {
  const { estimate } = state;
  const rows = guardRows(state);
  // In steps, so that the scale does not move with every update.
  const ends = rows.flatMap((g) => [g.l_delay_db, g.l_delay_ci_db?.[1]]).filter(known);
  const fullScale = 5 * Math.ceil(Math.max(1, ...ends) / 5);
  const best = (g) =>
    g.guard_ns === estimate.verdict?.best_guard_ns && g.fft_size === estimate.verdict.best_fft_size;
  const columns = () => [
    ["Guard", "", (g) => [`${g.guard_ns} ns`, h("small", g.standard), h("small", g.usage)]],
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
  ];
  const goodput = (g) => [
    withRange(g.goodput, "Mb/s"),
    h("small", `${g.rate_lost[0]}% lost`),
    best(g) && h("small", h("b.good", "best guard")),
  ];
  show("guards", table([...columns(), ["Goodput", "", goodput]], rows.filter((g) => g.main)));
  show("client", state.sentences.client);
  show(
    "other-guards",
    table(columns(), rows.filter((g) => !g.main), (g) => (g.ruled_out === true ? "ruled-out" : "")),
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
  detail(state, track);
  echoes(state.estimate);
}
