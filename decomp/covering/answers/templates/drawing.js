// Drawing the map on a canvas. A view has its `width` and `height`, its middle `x` and `y`, and a `scale`.
const [X, Y] = data.xy, [centreX, centreY] = data.centreXY, [closedX, closedY] = data.closedXY ?? [[], []];
const meanPeople = data.people.reduce((a, b) => a + b, 0) / count || 1;
const MOST_LINES = 15000, MOST_NAMES = 250, LEFT_OUT = "#cc2222", CHANGES = ["#d55e00", "#bbbbbb", "#0072b2"];
const CLOSED = closedX.length ? " Hollow diamonds are the baseline's centres that close." : "";
const LEGENDS = {
  plan: `Squares are centres, and dots in their colour the places they serve. Red crosses are left out. Larger marks are more people.${CLOSED}`,
  change: `Blue places are better off than in the baseline, and orange ones worse off. Crosses are left out.${CLOSED}`,
  clusters: "A colour a cluster. Ringed points are reached from several clusters, so their rows are relaxed.",
};
const across = (view, x) => (x - view.x) * view.scale + view.width / 2;
const down = (view, y) => (view.y - y) * view.scale + view.height / 2;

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

function extent(xs, ys) {
  const range = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  const [left, right] = range(xs), [bottom, top] = range(ys);
  return { x: (left + right) / 2, y: (bottom + top) / 2, wide: right - left || 1, high: top - bottom || 1 };
}

const whole = extent(X.concat(centreX, closedX), Y.concat(centreY, closedY));
const fitting = (box, width, height) => ({ x: box.x, y: box.y, width, height, scale: 0.88 * Math.min(width / box.wide, height / box.high) });

function colourOf(i, mode) {
  if (mode === "change") return CHANGES[data.change[i] + 1];
  if (mode === "clusters") return data.cluster[i] < 0 ? "#bbb" : data.palette[data.cluster[i] % data.palette.length];
  return data.centre[i] < 0 ? LEFT_OUT : data.palette[centreColour[data.centre[i]]];
}

// It returns how many points and names it drew. Nothing is written over the `covered` boxes.
function draw(canvas, view, mode, chosen, density, covered) {
  const pen = canvas.getContext("2d"), shown = [];
  Object.assign(canvas, { width: view.width * density, height: view.height * density });
  pen.scale(density, density);
  for (let i = 0; i < count; i++) {
    const x = (X[i] - view.x) * view.scale, y = (Y[i] - view.y) * view.scale;
    if (Math.abs(x) <= view.width / 2 + 20 && Math.abs(y) <= view.height / 2 + 20) shown.push(i);
  }
  const size = Math.min(5, Math.max(0.7, Math.min(90, view.width / 7) / Math.sqrt(shown.length + 1))), crowded = shown.length > MOST_LINES;
  const radius = (i) => size * Math.min(2.5, Math.max(0.5, Math.sqrt(data.people[i] / meanPeople)));
  const dimmed = (centre) => chosen.centre >= 0 && centre !== chosen.centre;
  const mark = (points, shape) => {
    for (const i of points) {
      pen.globalAlpha = dimmed(data.centre[i]) ? 0.3 : 1;
      pen.strokeStyle = pen.fillStyle = colourOf(i, mode);
      (crowded ? drawPixel : shape)(pen, across(view, X[i]), down(view, Y[i]), radius(i), i);
    }
    pen.globalAlpha = 1;
  };
  const isDot = (i) => mode === "clusters" || data.centre[i] >= 0, half = Math.max(centreX.length > 1000 ? 2 : centreX.length > 40 ? 3 : 5, Math.min(6, 1.8 * size));
  if (mode === "plan" && !crowded && centreX.length) mark(shown.filter(isDot), (...at) => drawTrip(view, ...at));
  mark(shown.filter((i) => isDot(i) || crowded), drawDot);
  let labelled = 0;
  if (mode === "clusters") {
    pen.strokeStyle = pen.fillStyle = "#000";
    for (const i of shown) if (data.relaxed[i]) (crowded ? drawPixel : drawRing)(pen, across(view, X[i]), down(view, Y[i]), radius(i));
  } else {
    drawCentres(pen, view, half, dimmed, mode);
    // The crosses go on top, or a place under a centre's square would look served.
    const isUnder = (i) => data.under.has(i);
    if (!crowded) mark(shown.filter((i) => !isDot(i)), (_, x, y, r, i) => drawCross(pen, x, y, isUnder(i) ? Math.max(r, half + 2.5) : r, isUnder(i)));
    labelled = drawNames(pen, view, chosen, covered);
  }
  drawChosen(pen, view, chosen);
  drawScale(pen, view);
  return { shown: shown.length, labelled, crowded };
}

// The places that are left out, and lie where a centre does.
const sited = new Set(centreX.map((x, c) => `${x} ${centreY[c]}`));
data.under = new Set(data.centre.flatMap((centre, i) => (centre < 0 && sited.has(`${X[i]} ${Y[i]}`) ? [i] : [])));

function drawTrip(view, pen, x, y, _, i) {
  pen.globalAlpha *= 0.45;
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(across(view, centreX[data.centre[i]]), down(view, centreY[data.centre[i]]));
  pen.stroke();
}

function drawPixel(pen, x, y, r) {
  pen.fillRect(x - r, y - r, 2 * r, 2 * r);
}

function drawDot(pen, x, y, r) {
  pen.beginPath();
  pen.arc(x, y, r, 0, 2 * Math.PI);
  pen.fill();
}

function drawRing(pen, x, y, r) {
  pen.beginPath();
  pen.arc(x, y, r + 1.5, 0, 2 * Math.PI);
  pen.stroke();
}

function drawCross(pen, x, y, r, bold) {
  const colour = pen.strokeStyle;
  pen.beginPath();
  for (const side of [-r, r]) {
    pen.moveTo(x - r, y - side);
    pen.lineTo(x + r, y + side);
  }
  for (const [strokeStyle, lineWidth] of bold ? [["#fff", 4.5], [colour, 2.2]] : [[colour, 1.1]]) Object.assign(pen, { strokeStyle, lineWidth }).stroke();
}

function drawCentres(pen, view, r, dimmed, mode) {
  Object.assign(pen, { lineWidth: r / 3, strokeStyle: "#000" });
  closedX.forEach((x, k) => {
    pen.beginPath();
    for (const [dx, dy] of [[0, 1], [1, 0], [0, -1], [-1, 0]]) pen.lineTo(across(view, x) + 1.5 * r * dx, down(view, closedY[k]) + 1.5 * r * dy);
    pen.closePath();
    pen.stroke();
  });
  centreX.forEach((x, c) => {
    const box = [across(view, x) - r, down(view, centreY[c]) - r, 2 * r, 2 * r];
    Object.assign(pen, { globalAlpha: dimmed(c) ? 0.4 : 1, fillStyle: mode === "plan" ? data.palette[centreColour[c]] : "#fff" });
    pen.fillRect(...box);
    pen.strokeRect(...box);
  });
  pen.globalAlpha = 1;
}

function drawChosen(pen, view, { centre, point }) {
  const [x, y] = point >= 0 ? [X[point], Y[point]] : [centreX[centre], centreY[centre]];
  for (const [strokeStyle, lineWidth] of x === undefined ? [] : [["#fff", 5], ["#000", 2]]) {
    drawRing(Object.assign(pen, { strokeStyle, lineWidth }), across(view, x), down(view, y), 12);
  }
}

// Each name takes the first free place beside its mark: the selected one first, and then the largest centres.
function drawNames(pen, view, chosen, covered) {
  const inside = ([x, y]) => x > 0 && x < view.width && y > 0 && y < view.height;
  const marks = centreX.map((x, c) => [across(view, x), down(view, centreY[c]), data.centres[c].name, c === chosen.centre ? Infinity : data.centres[c].people]).filter(inside);
  const taken = [...covered, ...marks.map(([x, y]) => [x - 5, y - 5, 10, 10])];
  const wanted = marks.length > MOST_NAMES * view.width / 1000 ? marks.filter((each) => each[3] === Infinity) : marks;
  if (chosen.point >= 0) wanted.unshift([across(view, X[chosen.point]), down(view, Y[chosen.point]), data.name[chosen.point], Infinity]);
  const isFree = ([x, y, w, h]) => inside([x, y]) && inside([x + w, y + h]) && taken.every(([a, b, c, d]) => x >= a + c || a >= x + w || y >= b + d || b >= y + h);
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", fillStyle: "#111", strokeStyle: "#fff", lineWidth: 3.5, lineJoin: "round" });
  let drawn = 0;
  for (const [x, y, full, rank] of wanted.sort((a, b) => b[3] - a[3] || 0)) {
    const letters = [...full], name = letters.length > 28 ? `${letters.slice(0, 27).join("")}…` : full, gap = rank === Infinity ? 17 : 9;
    const w = pen.measureText(name).width, places = [[gap, -7], [-gap - w, -7], [-w / 2, -13 - gap], [-w / 2, gap - 1], [4, -21], [4, 7], [-4 - w, -21], [-4 - w, 7]];
    const boxes = places.map(([dx, dy]) => [x + dx, y + dy, w, 14]), box = boxes.find(isFree) ?? (rank === Infinity && boxes[0]);
    if (!box) continue;
    taken.push(box);
    pen.strokeText(name, box[0], box[1] + 11);
    pen.fillText(name, box[0], box[1] + 11);
    drawn++;
  }
  return drawn;
}

function drawScale(pen, view) {
  const span = Number((Math.min(120, view.width / 4) / view.scale * data.cell).toPrecision(1));
  Object.assign(pen, { fillStyle: "#222", font: "12px system-ui, sans-serif" });
  pen.fillRect(12, view.height - 12, span / data.cell * view.scale, 2);
  const onEarth = span < 1000 ? `${span} m` : `${span / 1000} km`;
  pen.fillText(data.onEarth ? onEarth : `${span} ${data.straight ? data.unit : ""}`, 12, view.height - 18);
}
