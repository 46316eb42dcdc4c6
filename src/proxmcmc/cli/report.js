"use strict";
for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0], rows = [...body.rows], heads = [...table.tHead.rows[0].cells];
  const names = new Intl.Collator(undefined, { numeric: true });
  heads.forEach((head, at) => {
    const button = document.createElement("button");
    button.append(...head.childNodes);
    head.append(button);
    // Each click goes on: one way, the other way, and back to the page's own order.
    const turns = at ? ["descending", "ascending", null] : ["ascending", "descending", null];
    button.addEventListener("click", () => {
      const way = turns[(turns.indexOf(head.getAttribute("aria-sort")) + 1) % 3];
      const sign = way === "ascending" ? 1 : -1, sorted = [...rows];
      const text = (row) => row.cells[at].textContent, value = (row) => parseFloat(text(row));
      const byName = (a, b) => sign * names.compare(text(a), text(b));
      const byValue = (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b)) || 0;
      for (const other of heads) other.removeAttribute("aria-sort");
      if (way) {
        head.setAttribute("aria-sort", way);
        sorted.sort(at ? byValue : byName);
      }
      body.replaceChildren(...sorted);
    });
  });
  if (rows.length > 5) {
    const search = document.createElement("input");
    Object.assign(search, { type: "search", placeholder: "Search the names", ariaLabel: "Search the names" });
    search.addEventListener("input", () => {
      const wanted = search.value.trim().toLowerCase();
      for (const row of rows) row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted);
    });
    table.parentElement.before(search);
  }
}
