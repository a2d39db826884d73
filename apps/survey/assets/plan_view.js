// The floor plan: its markers, its zoom, and where it is tapped.
import { h, show } from "./dom.js";

const ZOOMS = [1, 1.6, 2.5, 4, 6];
const MOST_NAMED = 30; // more names would cover one another
const SAME_SHAPE = 0.02; // more than a drawing's shape changes when it is saved at another size

const [map, view, plan, image] = ["map", "view", "plan", "image"].map((id) => document.getElementById(id));
let zoom = 0;
let shape = NaN; // the width over the height of the plan on show

export const marker = (spot) =>
  h(`span.marker.${spot.grade}.${spot.flagged ? "flagged" : ""}`, h("b", spot.marker));

const place = ([x, y]) => `--x: ${x}; --y: ${y}`;

const pin = (spot, chosen) =>
  h(
    `a.pin.${chosen ? "chosen" : ""}`,
    { href: `#${spot.id}`, style: place(spot.at), "aria-label": `${spot.name}: ${spot.rate ? `${spot.rate[0]} of the rate lost` : spot.state}` },
    marker(spot),
    h("span.label", spot.name),
  );

// At the first zoom, all of the plan is in sight.
function fit() {
  if (map.hidden || !image.naturalWidth) return;
  const style = getComputedStyle(view);
  const width = view.offsetWidth - 2 * parseFloat(style.paddingLeft);
  const height = view.offsetHeight - parseFloat(style.paddingTop) - parseFloat(style.paddingBottom);
  const whole = Math.min(width, height * shape);
  image.style.width = `${Math.floor(whole * ZOOMS[zoom])}px`;
  document.getElementById("zoom-out").disabled = zoom === 0;
  document.getElementById("zoom-in").disabled = zoom === ZOOMS.length - 1;
}

// About the chosen spot, or else the middle of the view.
function zoomBy(steps) {
  const x = (view.scrollLeft + view.clientWidth / 2) / view.scrollWidth;
  const y = (view.scrollTop + view.clientHeight / 2) / view.scrollHeight;
  zoom += steps;
  fit();
  view.scrollTo(x * view.scrollWidth - view.clientWidth / 2, y * view.scrollHeight - view.clientHeight / 2);
  plan.querySelector(".chosen")?.scrollIntoView({ block: "center", inline: "center" });
}

// `newAt` is the place of a spot that is not yet made. While `placing`, taps pass through the markers.
export function showPlan(survey, { chosen, newAt, placing }) {
  map.hidden = !survey.plan;
  const source = `plan?${survey.plan}`;
  if (survey.plan && image.getAttribute("src") !== source) image.src = source;
  plan.classList.toggle("crowded", survey.spots.length > MOST_NAMED);
  plan.classList.toggle("placing", placing);
  const worstOnTop = survey.spots.filter((spot) => spot.at).reverse();
  show(
    "pins",
    worstOnTop.map((spot) => pin(spot, spot.id === chosen)),
    newAt && h("span.pin.chosen", { style: place(newAt) }, marker({ grade: "open", marker: "+" })),
  );
  show(
    "key",
    survey.key.slice(0, -1).map(([grade, meaning]) => h("span", h(`span.marker.${grade}`), meaning)),
  );
}

// `onTap` gets shares of the width and height.
export function watchPlan({ onTap, onReshaped, onUnreadable }) {
  image.addEventListener("click", (event) => {
    const box = image.getBoundingClientRect();
    const shares = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    onTap(shares.map((share) => +Math.min(1, Math.max(0, share)).toFixed(4)));
  });
  image.addEventListener("load", () => {
    const before = shape;
    shape = image.naturalWidth / image.naturalHeight;
    fit();
    if (Math.abs(shape / before - 1) > SAME_SHAPE) onReshaped();
  });
  image.addEventListener("error", onUnreadable);
  new ResizeObserver(fit).observe(document.querySelector("main"));
  document.getElementById("zoom-in").addEventListener("click", () => zoomBy(1));
  document.getElementById("zoom-out").addEventListener("click", () => zoomBy(-1));
}
