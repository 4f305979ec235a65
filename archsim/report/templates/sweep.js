// A sweep's data, and the point that the reader has picked. plot.js and table.js show both.
const sweep = (() => {
  const { element, add, kept, keep } = review;
  const data = JSON.parse(element("sweep-data").textContent);
  const { columns, rows, keys, messages, featured } = data;
  const byPoint = new Map(rows.map((row) => [row.point, row]));
  const label = (row) => row.texts.slice(0, keys).map((text, index) => `${columns[index].label}=${text}`).join(", ");
  const tie = (row) => (row.ties > 1 ? `${row.ties} tie` : row.tied_with !== null && `ties with #${row.tied_with}`);
  const marks = (row) => [row.verdict, row.cheapest ? "cheapest" : row.pareto && "front", tie(row)].filter(Boolean).join(", ");
  const rowAt = (event) => byPoint.get(Number(event.target.closest("[data-point]")?.dataset.point));
  const MOST_BESIDE = 24;
  // `views` are drawn again at each pick. `stackOf` gives the points that the plot has in one place.
  const state = { ...data, label, marks, rowAt, pick, describe, picked: byPoint.get(kept.picked), views: [], stackOf: () => [] };

  function describe() {
    const [row, panel] = [state.picked, element("picked")];
    panel.replaceChildren();
    panel.hidden = !row;
    if (!row) return;
    add(add(panel, "h3", {}, `#${row.point}: ${label(row)} `), "span", { class: row.verdict === "pass" ? "good" : "bad" }, `(${marks(row)})`);
    const stack = state.stackOf(row);
    if (stack.length > 1) {
      const line = add(panel, "p", { class: "note hint" }, `${stack.length.toLocaleString("en")} points lie here on the plot:`);
      for (const other of stack.slice(0, MOST_BESIDE)) {
        add(line, "button", { "data-point": other.point, title: label(other), "aria-pressed": other === row }, `#${other.point}`);
      }
      if (stack.length > MOST_BESIDE) line.append(" and more");
    }
    for (const index of row.problems) add(panel, "p", { class: "remark bad" }, messages[index]);
    for (const index of row.warnings) add(panel, "p", { class: "remark warning" }, messages[index]);
    if (row.command) add(panel, "pre", {}, row.command);
    else add(panel, "p", { class: "note" }, "This sweep was saved without its points' commands. Run it again to get them.");
    if (element("from-dict")) add(panel, "p", { class: "note" }, element("from-dict").textContent);
    const others = featured === null || row.point === featured ? "" : `The sections after Points are of #${featured}, not of this point. `;
    if (others && row.command) add(panel, "p", { class: "note" }, `${others}Add --html FILE to its command for a page of its own.`);
    const figures = add(panel, "ul");
    columns.forEach((column, index) => {
      if (index < keys || row.verdict === "invalid" || row.verdict === "error") return;
      add(add(figures, "li", {}, column.label), "b", {}, row.texts[index]);
    });
  }

  // Drawing again replaces the element that has the focus, so that is handed to its successor.
  function pick(row, within) {
    const hadFocus = within.contains(document.activeElement);
    const wanted = row ?? state.picked;
    state.picked = row;
    keep({ picked: row?.point });
    for (const draw of state.views) draw();
    describe();
    if (hadFocus) within.querySelector(`[data-point="${wanted.point}"]`)?.focus({ preventScroll: true });
  }

  element("picked").addEventListener("click", (event) => rowAt(event) && pick(rowAt(event), element("picked")));
  return state;
})();
