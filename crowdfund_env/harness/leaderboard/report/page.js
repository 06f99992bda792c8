for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const ascending = heading.getAttribute("aria-sort") !== "ascending";
    const numeric = heading.classList.contains("number");
    const order = (a, b) => {
      const [x, y] = [a, b].map((row) => row.cells[heading.cellIndex]);
      if (!numeric) return (ascending ? 1 : -1) * x.textContent.localeCompare(y.textContent);
      // Empty cells go last either way.
      const [p, q] = [x, y].map((cell) => parseFloat(cell.dataset.value));
      return isNaN(p) || isNaN(q) ? isNaN(p) - isNaN(q) : ascending ? p - q : q - p;
    };
    body.append(...[...body.rows].sort(order));
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  });
}
