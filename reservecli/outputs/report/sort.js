// Sorts and searches the first table when it is long. The report reads the same without this.
const table = document.querySelector("table.first");
const body = table.tBodies[0];
const rows = [...body.rows].filter((row) => !row.classList.contains("rest"));
const search = document.querySelector("#search");

search.hidden = false;
search.addEventListener("input", () => {
  const wanted = search.value.toLowerCase();
  for (const row of rows) {
    row.classList.toggle("unwanted", !row.textContent.toLowerCase().includes(wanted));
  }
});

function sortBy(heading) {
  const isText = heading.classList.contains("t");
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : !isText;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");

  const text = (row) => row.cells[heading.cellIndex].textContent;
  const figure = (row) => parseFloat(text(row).replaceAll(",", ""));
  const isBlank = (row) => (isText ? !text(row) : Number.isNaN(figure(row)));
  const compare = (a, b) => (isText ? text(a).localeCompare(text(b), "en", { numeric: true }) : figure(a) - figure(b));
  const filled = rows.filter((row) => !isBlank(row)).sort((a, b) => (descending ? compare(b, a) : compare(a, b)));
  body.prepend(...filled, ...rows.filter(isBlank));
}

for (const heading of table.tHead.rows[0].cells) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  button.addEventListener("click", () => sortBy(heading));
  heading.append(button);
}
