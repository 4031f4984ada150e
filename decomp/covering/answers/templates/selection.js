"use strict";
// Searching for a place, and the one selection that the map, the tables and the panel share.
// A place is "c" and the number of a centre, or "p" and the number of a point.
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent), count = data.name.length;
const MOST_MATCHES = 8, MOST_MEMBERS = 60;
const format = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 1 ? 4 : 2 });
const people = (value) => `${format(value)} ${value === 1 ? "person" : "people"}`;
const selection = { place: null, centre: -1, point: -1, listeners: [] };

function length(value) {
  if (data.inMetres) return value >= 2000 ? `${(value / 1000).toFixed(1)} km` : `${format(Math.round(value))} m`;
  return `${format(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)))} ${data.unit}`.trim();
}

function describePoint(i) {
  const lines = [data.name[i], people(data.people[i])], way = data.way[i];
  if (data.centre[i] >= 0) lines.push(`goes to ${data.centres[data.centre[i]].name}, ${length(way)} away`);
  else lines.push(`left out: ${data.reasons[data.reason[i]]}`, ...(way === null ? [] : [`the nearest centre is ${length(way)} away`]));
  if (data.change?.[i]) lines.push(`${data.change[i] > 0 ? "better" : "worse"} off than in the baseline`);
  return lines;
}

const describeCentre = (c) => [`Centre ${data.centres[c].name}`, ...data.centres[c].lines];

function make(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function choice(place, text, remark) {
  const item = make("li", "");
  item.dataset.place = place;
  item.append(make("button", text, { className: "link" }), make("span", ` ${remark}`, { className: "small" }));
  return item;
}

function showChosen() {
  const panel = element("chosen"), { place, centre, point } = selection;
  panel.hidden = !place;
  if (!place) return panel.replaceChildren();
  const [title, ...lines] = point >= 0 ? describePoint(point) : describeCentre(centre), list = make("ul", "", { className: "choices" });
  panel.replaceChildren(make("button", "Clear", { id: "clear", onclick: () => select(null) }), make("h3", title), make("p", lines.join("; ")), list);
  if (point >= 0) return list.append(...(centre < 0 ? [] : [choice(`c${centre}`, data.centres[centre].name, "its centre")]));
  const members = data.centre.flatMap((own, i) => (own === centre ? [i] : [])).sort((a, b) => data.people[b] - data.people[a]);
  const fill = (most) => list.replaceChildren(...members.slice(0, most).map((i) => choice(`p${i}`, data.name[i], `${format(data.people[i])}, ${length(data.way[i])}`)));
  fill(MOST_MEMBERS);
  if (members.length > MOST_MEMBERS) list.append(make("button", `Show all ${format(members.length)}`, { onclick: () => fill(Infinity) }));
}

// With `reveal`, the map turns to the place.
function select(place, reveal = false) {
  const number = place ? Number(place.slice(1)) : -1, point = place?.[0] === "p" ? number : -1;
  const hadFocus = element("chosen").contains(document.activeElement);
  Object.assign(selection, { place, point, centre: point >= 0 ? data.centre[point] : number });
  for (const marked of document.querySelectorAll("[aria-current]")) marked.removeAttribute("aria-current");
  for (const each of document.querySelectorAll(`:is(tr, .names li):is([data-place="${place}"], [data-place="c${selection.centre}"])`)) {
    each.setAttribute("aria-current", "true");
  }
  showChosen();
  if (hadFocus) (element("clear") || element("search")).focus({ preventScroll: true });
  for (const listener of selection.listeners) listener(reveal);
}

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
let index = null;

// Whole names come first, then those that begin so; and of equals the centres, and then the largest.
function search(typed) {
  const wanted = plain(typed.trim()), found = [];
  index ??= [
    ...data.centres.map((each, c) => ({ place: `c${c}`, name: each.name, keys: [each.name, each.site].map(plain), size: Infinity })),
    ...data.name.map((name, i) => ({ place: `p${i}`, name, keys: [name, data.id?.[i] ?? name].map(plain), size: data.people[i] })),
  ];
  for (const entry of wanted ? index : []) {
    const rank = Math.max(...entry.keys.map((key) => (key === wanted) + key.startsWith(wanted) + key.includes(wanted)));
    if (rank) found.push([rank, entry]);
  }
  return found.sort((a, b) => b[0] - a[0] || b[1].size - a[1].size || 0).map(([, entry]) => entry);
}

function showMatches() {
  const typed = element("search").value, found = search(typed), more = found.length - MOST_MATCHES;
  const remark = ({ place, size }) => (place[0] === "c" ? "centre" : people(size) + (data.centre[place.slice(1)] < 0 ? ", left out" : ""));
  const items = found.slice(0, MOST_MATCHES).map((entry) => choice(entry.place, entry.name, remark(entry)));
  if (more > 0 || (typed.trim() && !found.length)) items.push(make("li", more > 0 ? `and ${format(more)} more` : "Nothing has that name.", { className: "small" }));
  element("matches").replaceChildren(...items);
  return found;
}

element("search").oninput = showMatches;
element("search").onkeydown = (event) => {
  const [first] = event.key === "Enter" ? showMatches() : [];
  if (first) select(first.place, true);
};
document.addEventListener("click", (event) => {
  const source = event.target.closest?.("[data-place]");
  if (!source || getSelection().toString()) return;
  select(source.dataset.place, true);
  if (source.matches("tr, .names li")) element("finder").scrollIntoView();
  if (source.matches("tr, .names li") && !event.detail) (element("map") || element("clear")).focus({ preventScroll: true });
});
