// The map on the screen, which a mouse, fingers and the keyboard move; and a whole one for paper.
const canvas = element("map"), tip = element("tip"), PRINTED_WIDTH = 720;
const view = { ...fitting(whole, canvas.clientWidth, canvas.clientHeight), mode: "plan", queued: false };
const fittedScale = () => fitting(whole, view.width, view.height).scale;

function redraw() {
  if (!view.queued) requestAnimationFrame(drawScreen);
  view.queued = true;
}

function drawScreen() {
  view.queued = false;
  if (!canvas.clientWidth) return;
  const before = fittedScale(), controls = element("controls");
  Object.assign(view, { width: canvas.clientWidth, height: canvas.clientHeight });
  view.scale *= fittedScale() / before;
  const covered = [[0, 0, controls.offsetLeft + controls.offsetWidth, controls.offsetTop + controls.offsetHeight]];
  const { shown, labelled, crowded } = draw(canvas, view, view.mode, selection, devicePixelRatio, covered);
  Object.assign(canvas.dataset, { shown, labelled, selected: selection.place ?? "", view: [view.x, view.y, view.scale / fittedScale()].join(" ") });
  element("legend").textContent = crowded ? LEGENDS[view.mode].replace(/crosses/i, "dots").replace("Ringed", "Black") : LEGENDS[view.mode];
  // A finger scrolls the page past the whole map, and moves one that is zoomed in.
  canvas.style.touchAction = view.scale > 1.01 * fittedScale() ? "none" : "pan-y";
}

// A browser lays the page out for paper without a word to its scripts, so this one is always ready.
function drawPrinted() {
  const height = Math.round(PRINTED_WIDTH * Math.min(1.15, Math.max(0.5, whole.high / whole.wide)));
  draw(element("printed"), fitting(whole, PRINTED_WIDTH, height), view.mode, { centre: -1, point: -1 }, 2.5, []);
}

function fit() {
  Object.assign(view, fitting(whole, view.width, view.height));
  redraw();
}

function zoom(factor, x = view.width / 2, y = view.height / 2) {
  const scale = Math.min(Math.max(view.scale * factor, fittedScale() / 4), fittedScale() * 2000);
  view.x += (x - view.width / 2) * (1 / view.scale - 1 / scale);
  view.y -= (y - view.height / 2) * (1 / view.scale - 1 / scale);
  view.scale = scale;
  redraw();
}

function pan(dx, dy) {
  view.x -= dx / view.scale;
  view.y += dy / view.scale;
  redraw();
}

// Turn to the selected place, with its centre and all whom that serves.
function reveal() {
  const { centre, point } = selection, members = data.centre.flatMap((own, i) => (i === point || (centre >= 0 && own === centre) ? [i] : []));
  const [xs, ys] = [[X, centreX], [Y, centreY]].map(([points, centres]) => members.map((i) => points[i]).concat(centres[centre] ?? []));
  if (!xs.length) return;
  const close = fitting(extent(xs, ys), view.width, view.height), usual = fittedScale() * Math.max(1, Math.sqrt(data.centres.length) / 2);
  Object.assign(view, close, { scale: Math.max(fittedScale(), xs.length > 2 ? Math.min(0.7 * close.scale, 20 * usual) : Math.min(0.7 * close.scale, usual)) });
}

selection.listeners.push((wanted) => {
  if (wanted && selection.place) reveal();
  tip.hidden = true;
  redraw();
});

function nearest(xs, ys, x, y, within, wanted = () => true) {
  let best = -1, least = within ** 2;
  for (let i = 0; i < xs.length; i++) {
    const far = (across(view, xs[i]) - x) ** 2 + (down(view, ys[i]) - y) ** 2;
    if (far < least && wanted(i)) [best, least] = [i, far];
  }
  return best;
}

// The place under the pointer, and the lines of its tip.
function placeAt(x, y) {
  const centre = view.mode === "clusters" ? -1 : nearest(centreX, centreY, x, y, 8);
  if (centre >= 0) {
    const hidden = nearest(X, Y, x, y, 8, (i) => data.centre[i] < 0);
    return [`c${centre}`, [...describeCentre(centre), ...(hidden < 0 ? [] : [`Here too: ${describePoint(hidden).slice(0, 3).join(", ")}`])]];
  }
  const i = nearest(X, Y, x, y, 14);
  if (i < 0) return [null, []];
  const cluster = view.mode === "clusters" && data.cluster[i] >= 0 ? [`cluster ${data.cluster[i] + 1}${data.relaxed[i] ? ", relaxed" : ""}`] : [];
  return [`p${i}`, [...describePoint(i), ...cluster]];
}

function showTip(event, lines) {
  Object.assign(tip, { hidden: !lines.length, textContent: lines.join("\n") });
  tip.style.left = "0";
  tip.style.left = `${Math.max(0, Math.min(event.offsetX + 14, view.width - tip.offsetWidth))}px`;
  tip.style.top = `${Math.min(event.offsetY + 14, view.height - tip.offsetHeight)}px`;
}

const pointers = new Map();
let travelled = 0;
canvas.onpointerdown = (event) => {
  travelled = pointers.size ? Infinity : 0;
  pointers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.onpointerleave = (event) => { if (event.pointerType === "mouse") tip.hidden = true; };
canvas.onpointermove = (event) => {
  const before = pointers.get(event.pointerId), now = { x: event.offsetX, y: event.offsetY };
  showTip(event, before ? [] : placeAt(now.x, now.y)[1]);
  if (!before) return;
  pointers.set(event.pointerId, now);
  travelled += Math.hypot(now.x - before.x, now.y - before.y);
  pan((now.x - before.x) / pointers.size, (now.y - before.y) / pointers.size);
  const other = [...pointers.values()].find((each) => each !== now), apart = (from) => Math.hypot(from.x - other.x, from.y - other.y) || 1;
  if (other) zoom(apart(now) / apart(before), (now.x + other.x) / 2, (now.y + other.y) / 2);
};
canvas.onclick = (event) => {
  if (travelled > 6) return;
  const [place, lines] = placeAt(event.offsetX, event.offsetY);
  select(place);
  showTip(event, lines);
};
// Two fingers are the map's, even while one would scroll the page.
canvas.addEventListener("touchmove", (event) => { if (event.touches.length > 1 && event.cancelable) event.preventDefault(); }, { passive: false });
// The wheel alone scrolls the page. A touchpad's pinch comes as the wheel with Ctrl.
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoom(Math.exp(-Math.sign(event.deltaY) * Math.min(0.3, Math.abs(event.deltaY) * (event.deltaMode ? 0.1 : 0.01))), event.offsetX, event.offsetY);
}, { passive: false });

function step(by) {
  const centres = data.centres.length, from = selection.centre < 0 && by < 0 ? 0 : selection.centre;
  if (centres) select(`c${(from + by + centres) % centres}`, true);
}

const KEYS = {
  arrowleft: () => pan(60, 0), arrowright: () => pan(-60, 0), arrowup: () => pan(0, 60), arrowdown: () => pan(0, -60),
  "+": () => zoom(1.5), "=": () => zoom(1.5), "-": () => zoom(1 / 1.5), 0: fit, home: fit,
  n: () => step(1), p: () => step(-1), escape: () => select(null),
};
canvas.onkeydown = (event) => {
  const action = !event.ctrlKey && !event.metaKey && !event.altKey && KEYS[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
};
element("in").onclick = () => zoom(2);
element("out").onclick = () => zoom(0.5);
element("fit").onclick = fit;
const modeButtons = document.querySelectorAll(".modes button");
for (const button of modeButtons) {
  button.onclick = () => {
    view.mode = button.id;
    for (const other of modeButtons) other.setAttribute("aria-pressed", other === button);
    drawPrinted();
    redraw();
  };
}
new ResizeObserver(redraw).observe(canvas);
drawScreen();
drawPrinted();
