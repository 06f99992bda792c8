const table = document.querySelector(".campaigns");
const rows = [...table.tBodies[0].rows];

const search = document.querySelector("input[type=search]");
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
search.hidden = false;
search.addEventListener("input", () => {
  const wanted = plain(search.value.trim());
  for (const row of rows) row.hidden = !plain(row.cells[0].textContent).includes(wanted);
});

const headings = [...table.tHead.rows[0].cells];
headings.forEach((heading, column) => {
  const byName = (a, b) => a.cells[0].textContent.localeCompare(b.cells[0].textContent);
  const byValue = (a, b) => a.cells[column].dataset.value - b.cells[column].dataset.value;
  heading.addEventListener("click", () => {
    const ascending = heading.ariaSort ? heading.ariaSort === "descending" : column === 0;
    for (const other of headings) other.ariaSort = null;
    heading.ariaSort = ascending ? "ascending" : "descending";
    const sorted = [...rows].sort(column ? byValue : byName);
    table.tBodies[0].append(...(ascending ? sorted : sorted.reverse()));
  });
});
