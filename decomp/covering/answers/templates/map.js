"use strict";
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const canvas = element("map"), tip = element("tip"), pen = canvas.getContext("2d");
const [X, Y] = data.xy, [centreX, centreY] = data.centreXY, count = X.length;
const meanPeople = data.people.reduce((a, b) => a + b, 0) / count || 1;
const MOST_LINES = 15000, MOST_NAMES = 120, LEFT_OUT = "#cc2222";
const LEGENDS = {
  plan: "Squares are centres, and dots in their colour the points they serve. Red crosses are left out. Larger marks are more people.",
  clusters: "A colour a cluster. Ringed points are reached from several clusters, so their rows are relaxed.",
};
const viewport = { x: 0, y: 0, scale: 1, fitted: 1, mode: "plan", queued: false };
const across = (x) => (x - viewport.x) * viewport.scale + canvas.clientWidth / 2;
const down = (y) => (viewport.y - y) * viewport.scale + canvas.clientHeight / 2;
const format = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });
const people = (value) => `${format(value)} ${value === 1 ? "person" : "people"}`;

// Neighbouring centres get different colours: each takes the one whose nearest holder is farthest away.
const centreColour = [];
data.centres.forEach((_, c) => {
  const nearest = data.palette.map(() => Infinity);
  for (let other = Math.max(0, c - 3000); other < c && centreX.length; other++) {
    const far = Math.hypot(centreX[c] - centreX[other], centreY[c] - centreY[other]);
    nearest[centreColour[other]] = Math.min(nearest[centreColour[other]], far);
  }
  centreColour.push(centreX.length ? nearest.indexOf(Math.max(...nearest)) : c % nearest.length);
});

function fit() {
  const range = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  const [left, right] = range(X.concat(centreX)), [bottom, top] = range(Y.concat(centreY));
  viewport.x = (left + right) / 2;
  viewport.y = (bottom + top) / 2;
  viewport.scale = viewport.fitted = 0.88 * Math.min(canvas.clientWidth / (right - left || 1), canvas.clientHeight / (top - bottom || 1));
  redraw();
}

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const scale = Math.min(Math.max(viewport.scale * factor, viewport.fitted / 4), viewport.fitted * 2000);
  viewport.x += (x - canvas.clientWidth / 2) * (1 / viewport.scale - 1 / scale);
  viewport.y -= (y - canvas.clientHeight / 2) * (1 / viewport.scale - 1 / scale);
  viewport.scale = scale;
  redraw();
}

function redraw() {
  if (!viewport.queued) requestAnimationFrame(draw);
  viewport.queued = true;
}

function draw() {
  viewport.queued = false;
  const width = canvas.clientWidth, height = canvas.clientHeight, plan = viewport.mode === "plan";
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const groups = data.palette.map(() => []), rest = [];
  let shown = 0;
  for (let i = 0; i < count; i++) {
    const x = (X[i] - viewport.x) * viewport.scale, y = (Y[i] - viewport.y) * viewport.scale;
    if (Math.abs(x) > width / 2 + 20 || Math.abs(y) > height / 2 + 20) continue;
    const group = plan ? centreColour[data.centre[i]] : data.cluster[i] % groups.length;
    (groups[group] || rest).push(i);
    shown++;
  }
  const size = Math.min(5, Math.max(0.7, 90 / Math.sqrt(shown + 1))), crowded = shown > MOST_LINES;
  const radius = (i) => size * Math.min(2.5, Math.max(0.5, Math.sqrt(data.people[i] / meanPeople)));
  groups.forEach((group, colour) => {
    pen.strokeStyle = pen.fillStyle = data.palette[colour];
    if (plan && !crowded && centreX.length) drawTrips(group);
    for (const i of group) drawDot(i, radius(i), crowded);
  });
  pen.strokeStyle = pen.fillStyle = plan ? LEFT_OUT : "#bbb";
  for (const i of rest) (plan && !crowded ? drawCross : drawDot)(i, radius(i), crowded);
  pen.strokeStyle = pen.fillStyle = "#000";
  if (plan) drawCentres(Math.max(centreX.length > 1000 ? 2 : 3.5, Math.min(6, 1.8 * size)));
  else for (const i of groups.flat()) if (data.relaxed[i]) drawRing(i, radius(i), crowded);
  canvas.dataset.labelled = plan ? drawNames(width, height) : 0;
  drawScale(height);
  element("legend").textContent = crowded ? LEGENDS[viewport.mode].replace("crosses", "dots").replace("Ringed", "Black") : LEGENDS[viewport.mode];
  canvas.dataset.shown = shown;
  // A finger scrolls the page past the whole map, and moves one that is zoomed in.
  canvas.style.touchAction = viewport.scale > 1.01 * viewport.fitted ? "none" : "pan-y";
}

function drawTrips(group) {
  pen.globalAlpha = 0.45;
  for (const i of group) {
    pen.beginPath();
    pen.moveTo(across(X[i]), down(Y[i]));
    pen.lineTo(across(centreX[data.centre[i]]), down(centreY[data.centre[i]]));
    pen.stroke();
  }
  pen.globalAlpha = 1;
}

function drawDot(i, r, crowded) {
  if (crowded) return pen.fillRect(across(X[i]) - r, down(Y[i]) - r, 2 * r, 2 * r);
  pen.beginPath();
  pen.arc(across(X[i]), down(Y[i]), r, 0, 2 * Math.PI);
  pen.fill();
}

function drawRing(i, r, crowded) {
  if (crowded) return drawDot(i, r, crowded);
  pen.beginPath();
  pen.arc(across(X[i]), down(Y[i]), r + 1.5, 0, 2 * Math.PI);
  pen.stroke();
}

function drawCross(i, r) {
  const x = across(X[i]), y = down(Y[i]);
  pen.beginPath();
  for (const side of [-r, r]) {
    pen.moveTo(x - r, y - side);
    pen.lineTo(x + r, y + side);
  }
  pen.stroke();
}

function drawCentres(r) {
  pen.lineWidth = r / 3;
  centreX.forEach((x, c) => {
    pen.fillStyle = data.palette[centreColour[c]];
    pen.fillRect(across(x) - r, down(centreY[c]) - r, 2 * r, 2 * r);
    pen.strokeRect(across(x) - r, down(centreY[c]) - r, 2 * r, 2 * r);
  });
}

// Each name takes the first free place beside its centre, the largest centres first.
function drawNames(width, height) {
  const at = centreX.map((x, c) => [across(x), down(centreY[c]), c]).filter(([x, y]) => x > 0 && x < width && y > 0 && y < height);
  if (at.length > MOST_NAMES) return 0;
  const controls = element("controls");
  const taken = [[0, 0, controls.offsetLeft + controls.offsetWidth, controls.offsetTop + controls.offsetHeight], ...at.map(([x, y]) => [x - 6, y - 6, 12, 12])];
  const isFree = ([x, y, w, h]) => x >= 0 && y >= 0 && x + w <= width && y + h <= height && taken.every(([a, b, c, d]) => x >= a + c || a >= x + w || y >= b + d || b >= y + h);
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", fillStyle: "#111", strokeStyle: "#fff", lineWidth: 3.5, lineJoin: "round" });
  let drawn = 0;
  for (const [x, y, c] of at.sort((a, b) => data.centres[b[2]].people - data.centres[a[2]].people)) {
    const whole = [...data.centres[c].name], name = whole.length > 28 ? `${whole.slice(0, 27).join("")}…` : whole.join("");
    const w = pen.measureText(name).width, places = [[9, -7], [-9 - w, -7], [-w / 2, -22], [-w / 2, 8], [4, -21], [4, 7], [-4 - w, -21], [-4 - w, 7]];
    const box = places.map(([dx, dy]) => [x + dx, y + dy, w, 14]).find(isFree);
    if (!box) continue;
    taken.push(box);
    pen.strokeText(name, box[0], box[1] + 11);
    pen.fillText(name, box[0], box[1] + 11);
    drawn++;
  }
  return drawn;
}

function drawScale(height) {
  const length = Number((120 / viewport.scale * data.unit).toPrecision(1));
  pen.fillStyle = "#222";
  pen.font = "12px system-ui, sans-serif";
  pen.fillRect(12, height - 12, length / data.unit * viewport.scale, 2);
  pen.fillText(!data.metres ? length : length < 1000 ? `${length} m` : `${length / 1000} km`, 12, height - 18);
}

function nearest(xs, ys, x, y, within) {
  const atX = viewport.x + (x - canvas.clientWidth / 2) / viewport.scale, atY = viewport.y - (y - canvas.clientHeight / 2) / viewport.scale;
  let best = -1, least = (within / viewport.scale) ** 2;
  for (let i = 0; i < xs.length; i++) {
    const far = (xs[i] - atX) ** 2 + (ys[i] - atY) ** 2;
    if (far < least) [best, least] = [i, far];
  }
  return best;
}

function describe(x, y) {
  const centre = viewport.mode === "plan" && data.centres[nearest(centreX, centreY, x, y, 8)];
  if (centre) {
    const lines = [`Centre ${centre.name}`, `${people(centre.people)} from ${centre.points} point${centre.points === 1 ? "" : "s"}`];
    if (centre.utilisation !== null) lines.push(`utilisation ${format(100 * centre.utilisation)}%`);
    if (centre.probability !== null) lines.push(`mean wait ${format(centre.wait_minutes)} min`, `promise kept ${format(100 * centre.probability)}%`);
    return lines;
  }
  const i = nearest(X, Y, x, y, 12);
  if (i < 0) return [];
  const lines = [data.id[i], people(data.people[i])];
  lines.push(data.centre[i] < 0 ? `left out: ${data.reasons[data.reason[i]]}` : `goes to ${data.centres[data.centre[i]].name}`);
  if (viewport.mode === "clusters" && data.cluster[i] >= 0) lines.push(`cluster ${data.cluster[i] + 1}${data.relaxed[i] ? ", relaxed" : ""}`);
  return lines;
}

function showTip(event, lines) {
  tip.hidden = !lines.length;
  tip.textContent = lines.join("\n");
  tip.style.left = `${Math.max(0, Math.min(event.offsetX + 14, canvas.clientWidth - 220))}px`;
  tip.style.top = `${event.offsetY + 14}px`;
}

let grip = null;
canvas.onpointerdown = (event) => { grip = event; canvas.setPointerCapture(event.pointerId); };
canvas.onpointerup = canvas.onpointercancel = () => { grip = null; };
canvas.onpointerleave = (event) => { if (event.pointerType === "mouse") tip.hidden = true; };
canvas.onclick = (event) => showTip(event, describe(event.offsetX, event.offsetY));
canvas.onpointermove = (event) => {
  if (!event.isPrimary) return;
  showTip(event, grip ? [] : describe(event.offsetX, event.offsetY));
  if (!grip) return;
  viewport.x -= (event.clientX - grip.clientX) / viewport.scale;
  viewport.y += (event.clientY - grip.clientY) / viewport.scale;
  grip = event;
  redraw();
};
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, event.offsetX, event.offsetY);
}, { passive: false });
element("in").onclick = () => zoom(2);
element("out").onclick = () => zoom(0.5);
element("fit").onclick = fit;
for (const mode of data.cluster ? Object.keys(LEGENDS) : []) {
  element(mode).onclick = () => {
    viewport.mode = mode;
    for (const other in LEGENDS) element(other).setAttribute("aria-pressed", other === mode);
    redraw();
  };
}
addEventListener("resize", redraw);
fit();
