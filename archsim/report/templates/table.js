// A sweep's points as a table to sort and filter, and as tables that fit on paper.
(() => {
  const { element, add, kept, keep, control, rove, beforePrint } = review;
  const { columns, rows, keys, messages, figuresFirst, marks, rowAt } = sweep;
  const [PAGE, MOST_PRINTED, COLUMNS_ON_PAPER] = [200, 1000, 8];
  const FILTERS = {
    all: () => true, front: (row) => row.pareto, pass: (row) => row.verdict === "pass", fail: (row) => row.verdict !== "pass",
  };
  const { tHead, tBodies: [body] } = element("table");
  const count = (number) => number.toLocaleString("en");
  let order = kept.order ?? { column: "mark", sign: -1 };
  let listed = PAGE;

  function sortValue(row) {
    if (order.column === "mark") return (row.verdict === "pass") + row.pareto + 2 * row.cheapest;
    return order.column === "point" ? row.point : row.values[order.column];
  }

  function compare(one, other) {
    const [a, b] = [sortValue(one), sortValue(other)];
    if (a === null || b === null) return (a === null) - (b === null);
    const bothNumbers = typeof a === "number" && typeof b === "number";
    return order.sign * (bothNumbers ? a - b : String(a).localeCompare(String(b), "en", { numeric: true }));
  }

  const chosenRows = () => rows.filter(FILTERS[element("table-filter").value]).sort(compare);

  function chosenColumns() {
    const chosen = [...columns.keys()].filter((index) => columns[index].listed || element("table-wide").checked);
    return figuresFirst ? chosen.sort((a, b) => (a < keys) - (b < keys)) : chosen;  // many keys would push the figures out of view
  }

  const headsOf = (indices) => [["point", "#", ""], ["mark", "Verdict", ""], ...indices.map((i) => [i, columns[i].label, columns[i].basis])];

  function addLine(parent, row, indices) {
    const line = add(parent, "tr", { class: row === sweep.picked ? "picked" : row.pareto ? "pareto" : "" });
    add(line, "td", { class: "quiet" }, row.point);
    add(line, "td", { class: row.verdict === "pass" ? "good" : "bad" }, marks(row));
    for (const index of indices) add(line, "td", { class: index >= keys ? "number" : "" }, row.texts[index]);
    return line;
  }

  function sortBy(column) {
    order = { column, sign: column === order.column ? -order.sign : 1 };
    keep({ order });
    tabulate();
    tHead.querySelector("[aria-sort] button").focus({ preventScroll: true });
  }

  function tabulate() {
    const [indices, chosen, { picked }] = [chosenColumns(), chosenRows(), sweep];
    tHead.replaceChildren();
    const headRow = add(tHead, "tr");
    for (const [column, text, basis] of headsOf(indices)) {
      const sorted = column === order.column ? { "aria-sort": order.sign > 0 ? "ascending" : "descending" } : {};
      const button = add(add(headRow, "th", { class: column >= keys ? "number" : "", ...sorted }), "button");
      add(button, "span", {}, text);
      add(button, "small", {}, basis);
      button.addEventListener("click", () => sortBy(column));
    }
    add(headRow, "th", {}, rows.some((row) => row.reason) ? "Fails on" : "");
    const page = chosen.filter((row, index) => index < listed || row === picked);
    const stop = page.includes(picked) ? picked : page[0];
    body.replaceChildren();
    page.forEach((row, index) => {
      const line = Object.assign(addLine(body, row, indices), { tabIndex: row === stop ? 0 : -1 });
      Object.assign(line.dataset, { point: row.point, order: index });
      add(line, "td", { class: "quiet" }, row.reason);
    });
    const hidden = picked && !page.includes(picked) ? `; the picked point, #${picked.point}, is not among them` : "";
    element("table-count").textContent = `${count(page.length)} of ${count(chosen.length)} listed${hidden}`;
    element("table-more").hidden = chosen.length <= listed;
  }

  // A browser repeats plain headings on each page, but cuts off columns that do not fit.
  function printedTable(heads) {
    const table = add(element("printed-points"), "table");
    const headRow = add(add(table, "thead"), "tr");
    for (const [column, text, basis] of heads) {
      const style = { point: "width: 50px", mark: "width: 100px" }[column] ?? "";
      add(add(headRow, "th", { class: column >= keys ? "number" : "", style }, text), "small", {}, basis);
    }
    return add(table, "tbody");
  }

  function print() {
    const [sheet, indices, chosen] = [element("printed-points"), chosenColumns(), chosenRows()];
    const printed = chosen.slice(0, MOST_PRINTED);
    const left = [
      chosen.length < rows.length && `${count(rows.length - chosen.length)} points, as the table shows ${element("table-filter").selectedOptions[0].text}`,
      printed.length < chosen.length && `the ${count(chosen.length - printed.length)} rows after the first ${count(MOST_PRINTED)}`,
      indices.length < columns.length && `${columns.length - indices.length} columns, which "All figures" adds`,
    ].filter(Boolean);
    sheet.replaceChildren();
    if (left.length) add(sheet, "p", { class: "note" }, `Left out: ${left.join("; ")}. The sweep's results.csv has them all.`);
    const parts = Math.ceil(indices.length / COLUMNS_ON_PAPER);
    for (let part = 0; part < parts; part++) {
      const own = indices.filter((_, index) => Math.floor(index * parts / indices.length) === part);
      if (parts > 1) add(sheet, "h3", {}, `Columns, part ${part + 1} of ${parts}`);
      const lines = printedTable(headsOf(own));
      for (const row of printed) addLine(lines, row, own);
    }
    const byReason = new Map();
    for (const row of printed) {
      for (const index of row.problems) byReason.set(index, [...byReason.get(index) ?? [], `#${row.point}`]);
    }
    if (!byReason.size) return;
    add(sheet, "h3", {}, "Every problem");
    const lines = printedTable([["mark", "Points", ""], ["problem", "Reason and fix", ""]]);
    for (const [index, points] of byReason) {
      const line = add(lines, "tr");
      for (const text of [points.join(" "), messages[index]]) add(line, "td", {}, text);
    }
  }

  body.addEventListener("click", (event) => {
    const row = rowAt(event);
    const before = event.target.closest("tr").getBoundingClientRect().top;
    element("table-more").after(element("picked"));
    sweep.pick(row === sweep.picked ? undefined : row, body);
    // The panel may have moved from above the table, and the row should stay under the pointer.
    scrollBy(0, (body.querySelector(`[data-point="${row.point}"]`)?.getBoundingClientRect().top ?? before) - before);
    element("picked").querySelector("h3")?.scrollIntoView({ block: "nearest" });
  });
  element("table-more").addEventListener("click", () => {
    const first = listed;
    listed *= 4;
    tabulate();
    body.rows[first]?.focus();
  });
  rove(body, "tr");
  beforePrint(print);
  sweep.views.push(() => {
    tabulate();
    const [line, scroller] = [body.querySelector(".picked"), element("table").parentElement];
    const above = line && line.offsetTop - scroller.scrollTop;
    if (line && (above < tHead.offsetHeight / 2 || above > scroller.clientHeight - 10)) scroller.scrollTop = line.offsetTop - 80;
  });
  control(document.querySelector("#points .controls"), tabulate);
})();
