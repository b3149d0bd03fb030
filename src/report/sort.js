"use strict";
// A click on a column's title sorts by it, and a second click reverses the order.
const body = document.querySelector("tbody");
const titles = [...document.querySelectorAll("th")];
titles.forEach((title, column) => title.addEventListener("click", () => {
  const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const key = (row) => {
    const cell = row.cells[column];
    return "key" in cell.dataset ? Number(cell.dataset.key) : cell.textContent;
  };
  const rows = [...body.rows].sort((a, b) => sign * ((key(a) > key(b)) - (key(a) < key(b))));
  rows.forEach((row) => body.append(row));
  titles.forEach((other) => other.removeAttribute("aria-sort"));
  title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}));
