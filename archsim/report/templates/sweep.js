// A sweep's Pareto plot and sortable table. The points' text is only ever set as text.
(() => {
  const element = (id) => document.getElementById(id);
  const { columns, rows, keys, goals, joined, figuresFirst, colours } = JSON.parse(element("sweep-data").textContent);
  const PAGE = 200;
  const GREY = "#9aa3b2";
  const RED = "#c2364a";
  const byPoint = new Map(rows.map((row) => [row.point, row]));
  const order = { column: "mark", sign: -1 };
  let listed = PAGE;
  let picked = null;

  function add(parent, tag, attributes = {}, text = "") {
    const child = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
    child.textContent = text;
    parent.append(child);
    return child;
  }

  const label = (row) => row.texts.slice(0, keys).map((text, index) => `${columns[index].label}=${text}`).join(", ");
  const tie = (row) => (row.ties > 1 ? `${row.ties} tie` : row.tied_with !== null && `ties with #${row.tied_with}`);
  const distinct = (column) => [...new Set(rows.map((row) => row.values[column]))].filter((value) => value !== null);

  // Maps a column onto the pixels from `from` to `to`: by its numbers, or else by the order of its values.
  function axis(column, shown, from, to) {
    const values = shown.map((row) => row.values[column]);
    if (values.some((value) => typeof value !== "number")) {
      const names = distinct(column);
      const at = (name) => from + (to - from) * (names.indexOf(name) + 0.5) / names.length;
      const every = Math.ceil(names.length / 12);
      return { at, ticks: names.filter((_, index) => index % every === 0).map((name) => [at(name), name]) };
    }
    let [low, high] = values.reduce(([a, b], value) => [Math.min(a, value), Math.max(b, value)], [Infinity, -Infinity]);
    const pad = (high - low) * 0.08 || Math.abs(high) * 0.05 || 1;
    [low, high] = [low - pad, high + pad];
    const decade = 10 ** Math.floor(Math.log10((high - low) / 7));
    const step = decade * [1, 2, 5, 10].find((times) => (high - low) / (decade * times) <= 8);
    const at = (value) => from + (to - from) * (value - low) / (high - low);
    const ticks = [];
    for (let n = Math.ceil(low / step); n * step <= high && ticks.length < 12; n++) {
      ticks.push([at(n * step), (n * step / columns[column].scale + 0).toLocaleString("en", { maximumSignificantDigits: 7 })]);
    }
    return { at, ticks };
  }

  function title(column) {
    const { label, unit, basis } = columns[column];
    return label + (unit ? `, ${unit}` : "") + (basis ? ` (${basis})` : "");
  }

  function legend(entries) {
    element("plot-legend").replaceChildren();
    for (const [text, style] of entries) {
      const key = add(element("plot-legend"), "span", { class: "key" });
      add(key, "i", { style: `border-radius: 50%; ${style}` });
      key.append(text);
    }
  }

  function plot() {
    const svg = document.querySelector("#plot svg");
    const [x, y, by] = ["plot-x", "plot-y", "plot-colour"].map((id) => Number(element(id).value));
    const shown = rows.filter((row) => row.values[x] != null && row.values[y] != null
      && (row.verdict === "pass" || element("plot-failing").checked));
    svg.replaceChildren();
    if (!shown.length) return add(svg, "text", { x: 565, y: 225, "text-anchor": "middle" }, "No point has both figures.");
    const [across, up] = [axis(x, shown, 90, 1115), axis(y, shown, 395, 12)];
    for (const [at, text] of across.ticks) {
      add(svg, "line", { x1: at, x2: at, y1: 12, y2: 395 });
      add(svg, "text", { x: at, y: 414, "text-anchor": "middle" }, text);
    }
    for (const [at, text] of up.ticks) {
      add(svg, "line", { x1: 90, x2: 1115, y1: at, y2: at });
      add(svg, "text", { x: 82, y: at + 4, "text-anchor": "end" }, text);
    }
    add(svg, "text", { class: "title", x: 602, y: 442, "text-anchor": "middle" }, title(x));
    add(svg, "text", { class: "title", transform: "translate(14 204) rotate(-90)", "text-anchor": "middle" }, title(y));
    const place = (row) => [across.at(row.values[x]), up.at(row.values[y])];
    if (joined && goals.length === 2 && goals.includes(x) && goals.includes(y)) {
      const points = shown.filter((row) => row.pareto).map(place).sort((a, b) => a[0] - b[0]).join(" ");
      add(svg, "polyline", { points, fill: "none", stroke: "#12213a", "stroke-width": 1.5, "stroke-dasharray": "5 4" });
    }
    const groups = by < 0 ? [] : distinct(by);
    const hue = (index) => (groups.length <= 6 ? colours[index] : `hsl(${235 - 205 * index / (groups.length - 1)} 62% 48%)`);
    const colour = (row) => (by >= 0 ? hue(groups.indexOf(row.values[by])) : row.pareto ? colours[0] : GREY);
    const rank = (row) => (row.verdict === "pass") + row.pareto + row.cheapest + 3 * (row === picked);
    const radius = shown.length > 1500 ? 2.5 : 5;
    for (const row of shown.sort((a, b) => rank(a) - rank(b))) {
      const [cx, cy] = place(row);
      const look = row.verdict !== "pass" ? { fill: "#fff", "fill-opacity": 0.01, stroke: RED, r: radius + 3 }
        : row.pareto ? { fill: colour(row), stroke: "#12213a", "stroke-width": 2, r: 7 }
          : { fill: colour(row), "fill-opacity": 0.7, r: radius };
      add(svg, "circle", { cx, cy, ...look, "data-point": row.point, class: row.pareto ? "pareto" : row.verdict });
      if (row.cheapest || row === picked) {
        const side = cx > 600 ? -1 : 1;
        const flag = { class: "flag", x: cx + 15 * side, y: cy + (cy > 370 ? -12 : 22), "text-anchor": side < 0 ? "end" : "start" };
        add(svg, "text", flag, row === picked ? label(row) : "cheapest");
      }
    }
    const every = Math.ceil(groups.length / 12);
    legend([
      ["on the front", "border: 2px solid #12213a" + (by < 0 ? `; background: ${colours[0]}` : "")],
      ...(by < 0 ? [["passes", `background: ${GREY}`]] : []),
      ...(shown.some((row) => row.verdict !== "pass") ? [["fails", `border: 1px solid ${RED}`]] : []),
      ...groups.map((value, index) => [`${index ? "" : `${columns[by].label}=`}${value}`, `background: ${hue(index)}`])
        .filter((_, index) => index % every === 0),
    ]);
  }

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

  function tabulate() {
    const { tHead, tBodies: [body] } = element("table");
    const visible = [...columns.keys()].filter((index) => columns[index].listed || element("table-wide").checked);
    if (figuresFirst) visible.sort((a, b) => (a < keys) - (b < keys));  // many keys would push the figures out of view
    const heads = [["point", "#", ""], ["mark", "Verdict", ""], ...visible.map((i) => [i, columns[i].label, columns[i].basis])];
    tHead.replaceChildren();
    const headRow = add(tHead, "tr");
    for (const [column, text, basis] of heads) {
      const sorted = column === order.column ? { "aria-sort": order.sign > 0 ? "ascending" : "descending" } : {};
      const button = add(add(headRow, "th", { class: column >= keys ? "number" : "", ...sorted }), "button");
      add(button, "span", {}, text);
      add(button, "small", {}, basis);
      button.addEventListener("click", () => {
        Object.assign(order, { column, sign: column === order.column ? -order.sign : 1 });
        tabulate();
      });
    }
    add(headRow, "th", {}, rows.some((row) => row.reason) ? "Reason" : "");
    const wanted = {
      all: () => true, front: (row) => row.pareto, pass: (row) => row.verdict === "pass", fail: (row) => row.verdict !== "pass",
    }[element("table-filter").value];
    const kept = rows.filter(wanted).sort(compare);
    const page = kept.slice(0, listed);
    body.replaceChildren();
    for (const row of picked && !page.includes(picked) ? [picked, ...page] : page) {
      const line = add(body, "tr", { class: row === picked ? "picked" : row.pareto ? "pareto" : "", "data-point": row.point });
      const marks = [row.verdict, row.cheapest ? "cheapest" : row.pareto && "front", tie(row)].filter(Boolean).join(", ");
      add(line, "td", { class: "quiet" }, row.point);
      add(line, "td", { class: row.verdict === "pass" ? "good" : "bad" }, marks);
      for (const index of visible) add(line, "td", { class: index >= keys ? "number" : "" }, row.texts[index]);
      add(line, "td", { class: "reason", title: row.reason }, row.reason);
    }
    element("table-count").textContent = `${page.length.toLocaleString("en")} of ${kept.length.toLocaleString("en")} listed`;
    element("table-more").hidden = kept.length <= listed;
  }

  const rowAt = (event) => byPoint.get(Number(event.target.closest("[data-point]")?.dataset.point));

  function hover(event) {
    const [row, tip, frame] = [rowAt(event), element("tip"), element("plot").getBoundingClientRect()];
    tip.hidden = !row;
    if (!row) return;
    const figures = [...columns.keys()].filter((index) => index >= keys && columns[index].listed);
    const lines = figures.map((index) => `${columns[index].label}: ${row.texts[index]}`);
    tip.textContent = [label(row), ...lines, tie(row), row.reason].filter(Boolean).join("\n");
    const [x, y] = [event.clientX - frame.left, event.clientY - frame.top];
    tip.style.left = `${x > frame.width / 2 ? x - tip.offsetWidth - 14 : x + 14}px`;
    tip.style.top = `${Math.max(0, Math.min(y, frame.height - tip.offsetHeight))}px`;
  }

  function pick(event) {
    if (!rowAt(event)) return;
    picked = rowAt(event) === picked ? null : rowAt(event);
    plot();
    tabulate();
    const [line, scroller] = [document.querySelector("#table .picked"), element("table").parentElement];
    if (line && event.currentTarget.id === "plot") scroller.scrollTop = line.offsetTop - 80;
  }

  columns.forEach((column, index) => {
    for (const id of ["plot-x", "plot-y"]) element(id).add(new Option(column.label, index));
  });
  element("plot-colour").add(new Option("by verdict", -1));
  columns.slice(0, keys).forEach((column, index) => element("plot-colour").add(new Option(column.label, index)));
  element("plot-y").value = goals[0] ?? Math.min(keys, columns.length - 1);
  element("plot-x").value = goals[1] ?? 0;
  document.querySelector("#front .controls").addEventListener("input", plot);
  document.querySelector("#points .controls").addEventListener("input", tabulate);
  element("table-more").addEventListener("click", () => { listed *= 4; tabulate(); });
  element("plot").addEventListener("pointermove", hover);
  element("plot").addEventListener("pointerleave", hover);
  for (const id of ["plot", "table"]) element(id).addEventListener("click", pick);
  plot();
  tabulate();
})();
