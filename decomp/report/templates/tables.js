"use strict";
// Every table of figures can be sorted, and a long one says how many rows it has. On paper all of them show.
for (const table of document.querySelectorAll(".figures:not(.fixed) table")) {
  const FIRST_ROWS = 20, body = table.tBodies[0], titles = [...(table.tHead?.rows[0].cells ?? [])];
  const total = body?.rows.length ?? 0, collator = new Intl.Collator(undefined, { numeric: true });

  const key = (cell, isText) => {
    const text = cell.textContent.trim();
    return isText ? text : parseFloat(cell.dataset.value ?? text.replaceAll(",", "").replace("−", "-").replace("<", ""));
  };
  // Numbers start with the largest, and text from A. A cell with no number goes last either way.
  const sort = (title, column) => {
    const isText = title.classList.contains("text"), before = title.getAttribute("aria-sort");
    const rising = before ? before === "descending" : isText, sign = rising ? 1 : -1;
    const rows = [...body.rows].map((row) => [key(row.cells[column], isText), row]);
    rows.sort(([a], [b]) => (isText ? sign * collator.compare(a, b) : Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0));
    body.append(...rows.map(([, row]) => row));
    for (const other of titles) other.removeAttribute("aria-sort");
    title.setAttribute("aria-sort", rising ? "ascending" : "descending");
  };
  titles.forEach((title, column) => {
    if (total < 2) return;
    const button = Object.assign(document.createElement("button"), { className: "link", title: "Sort by this column" });
    button.append(...title.childNodes);
    title.append(button);
    title.onclick = () => sort(title, column);
  });

  if (total <= FIRST_ROWS) continue;
  const note = Object.assign(document.createElement("p"), { className: "small screen rows" });
  const text = document.createElement("span"), button = document.createElement("button"), all = total.toLocaleString("en");
  const toggle = () => {
    const folded = table.classList.toggle("folded");
    text.textContent = folded ? `Showing ${FIRST_ROWS} of ${all} rows. ` : `Showing all ${all} rows. `;
    button.textContent = folded ? `Show all ${all}` : `Show the first ${FIRST_ROWS}`;
  };
  button.onclick = () => {
    toggle();
    if (table.classList.contains("folded")) note.scrollIntoView({ block: "nearest" });
  };
  note.append(text, button);
  table.parentElement.after(note);
  toggle();
}
