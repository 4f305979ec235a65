// A sweep's points on any two figures.
(() => {
  const { element, add, control, rove } = review;
  const { columns, rows, keys, goals, joined, colours, label, marks, rowAt } = sweep;
  const [GREY, RED, NIGHT] = ["#9aa3b2", "#c2364a", "#12213a"];
  const [LEFT, RIGHT, TOP, BOTTOM, LETTER] = [110, 1115, 12, 395, 8];
  const NEAR = 3;  // dots that are closer than this cannot be told apart
  const MOST_COUNTS = 300;
  const svg = document.querySelector("#plot svg");
  const distinct = (column) => [...new Set(rows.map((row) => row.values[column]))].filter((value) => value !== null);
  let stacks = new Map();

  // Maps a column onto the pixels from `from` to `to`: by its numbers, or else by the order of its values.
  function axis(column, shown, from, to) {
    const values = shown.map((row) => row.values[column]);
    if (values.some((value) => typeof value !== "number")) {
      const names = distinct(column);
      const at = (name) => from + (to - from) * (names.indexOf(name) + 0.5) / names.length;
      const every = Math.ceil(names.length / 12);
      const letters = Math.floor((to > from ? (to - from) * every / names.length : LEFT - 30) / LETTER) - 1;
      const brief = (text) => (text.length > letters ? `\u2026${text.slice(1 - letters)}` : text);
      return { at, ticks: names.filter((_, index) => index % every === 0).map((name) => [at(name), brief(String(name))]) };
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

  function grid(across, up, x, y) {
    for (const [at, text] of across.ticks) {
      add(svg, "line", { x1: at, x2: at, y1: TOP, y2: BOTTOM });
      add(svg, "text", { x: at, y: BOTTOM + 19, "text-anchor": "middle" }, text);
    }
    for (const [at, text] of up.ticks) {
      add(svg, "line", { x1: LEFT, x2: RIGHT, y1: at, y2: at });
      add(svg, "text", { x: LEFT - 8, y: at + 4, "text-anchor": "end" }, text);
    }
    add(svg, "text", { class: "title", x: (LEFT + RIGHT) / 2, y: 442, "text-anchor": "middle" }, title(x));
    add(svg, "text", { class: "title", transform: "translate(14 204) rotate(-90)", "text-anchor": "middle" }, title(y));
  }

  // Each stack is its place, and its points from the bottom one up.
  function stacked(shown, place) {
    const [cells, found] = [new Map(), new Map()];
    for (const row of shown) {
      const [x, y] = place(row);
      const [i, j] = [Math.floor(x / NEAR), Math.floor(y / NEAR)];
      const around = [-1, 0, 1].flatMap((a) => [-1, 0, 1].map((b) => cells.get(`${i + a} ${j + b}`)));
      let stack = cells.get(`${i} ${j}`) ?? around.find((each) => each && Math.hypot(each.x - x, each.y - y) < NEAR);
      if (!stack) cells.set(`${i} ${j}`, stack = { x, y, rows: [] });
      stack.rows.push(row);
      found.set(row, stack);
    }
    return found;
  }

  // One label for each stack, where it covers no other label and, if that can be, no dot. Gives how many had no room.
  function flags(all) {
    const words = ({ rows: own }) => [
      own.includes(sweep.picked) && `#${sweep.picked.point}`, own.some((row) => row.cheapest) && "cheapest",
    ].filter(Boolean);
    const labelled = all.filter((stack) => stack.rows.length > 1 || words(stack).length)
      .sort((a, b) => words(b).length - words(a).length || b.rows.length - a.rows.length);
    const apart = (a, b) => a.x > b.x + b.wide || b.x > a.x + a.wide || a.y > b.y + 16 || b.y > a.y + 16;
    const dots = all.map(({ x, y }) => ({ x: x - 7, y: y - 8, wide: 14 }));
    const placed = [];
    for (const stack of labelled.slice(0, MOST_COUNTS)) {
      const text = [...words(stack), ...(stack.rows.length > 1 ? [`\u00d7${stack.rows.length}`] : [])].join(", ");
      const [wide, gap] = [text.length * LETTER + 6, stack.rows.includes(sweep.picked) ? 16 : 10];
      const spots = [[gap, -8], [-gap - wide, -8], [-wide / 2, -gap - 16], [-wide / 2, gap], [gap, -26], [gap, 10], [-gap - wide, -26], [-gap - wide, 10]]
        .map(([dx, dy]) => ({ x: stack.x + dx, y: stack.y + dy, wide }))
        .filter((box) => box.x > LEFT && box.x + wide < RIGHT + 14 && box.y > 0 && box.y < BOTTOM - 14 && placed.every((other) => apart(box, other)));
      const spot = spots.find((box) => dots.every((dot) => apart(box, dot))) ?? (words(stack).length ? spots[0] : undefined);
      if (!spot) continue;
      placed.push(spot);
      add(svg, "text", { class: words(stack).length ? "flag" : "flag count", x: spot.x, y: spot.y + 13 }, text);
    }
    return labelled.length - placed.length;
  }

  function legend(entries, notes) {
    const caption = element("plot-legend");
    for (const [text, style] of entries) {
      const key = add(caption, "span", { class: "key" });
      add(key, "i", { style: `border-radius: 50%; ${style}` });
      key.append(text);
    }
    for (const text of notes.filter(Boolean)) add(caption, "span", { class: "key" }, text);
  }

  function plot() {
    const [x, y, by] = ["plot-x", "plot-y", "plot-colour"].map((id) => Number(element(id).value));
    const wanted = rows.filter((row) => row.verdict === "pass" || element("plot-failing").checked);
    const rank = (row) => (row.verdict === "pass") + row.pareto + row.cheapest + 3 * (row === sweep.picked);
    const shown = wanted.filter((row) => row.values[x] != null && row.values[y] != null).sort((a, b) => rank(a) - rank(b));
    svg.replaceChildren();
    element("plot-legend").replaceChildren();
    stacks = new Map();
    if (!shown.length) return add(svg, "text", { x: 565, y: 225, "text-anchor": "middle" }, "No point has both figures.");
    const [across, up] = [axis(x, shown, LEFT, RIGHT), axis(y, shown, BOTTOM, TOP)];
    grid(across, up, x, y);
    const place = (row) => [across.at(row.values[x]), up.at(row.values[y])];
    if (joined && goals.length === 2 && goals.includes(x) && goals.includes(y)) {
      const points = shown.filter((row) => row.pareto).map(place).sort((a, b) => a[0] - b[0]).join(" ");
      add(svg, "polyline", { points, fill: "none", stroke: NIGHT, "stroke-width": 1.5, "stroke-dasharray": "5 4" });
    }
    const groups = by < 0 ? [] : distinct(by);
    const hue = (index) => (groups.length <= 6 ? colours[index] : `hsl(${235 - 205 * index / (groups.length - 1)} 62% 48%)`);
    const colour = (row) => (by >= 0 ? hue(groups.indexOf(row.values[by])) : row.pareto ? colours[0] : row.verdict === "pass" ? GREY : RED);
    const radius = shown.length > 1500 ? 2.5 : 5;
    const inOrder = [...shown].sort((a, b) => place(a)[0] - place(b)[0] || a.point - b.point);
    const order = new Map(inOrder.map((row, index) => [row, index]));
    for (const row of shown) {
      const [cx, cy] = place(row);
      const look = row.verdict !== "pass" ? { fill: "#fff", "fill-opacity": 0.01, stroke: colour(row), "stroke-width": 1.5, r: radius + 3 }
        : row.pareto ? { fill: colour(row), stroke: NIGHT, "stroke-width": 2, r: 7 }
          : { fill: colour(row), "fill-opacity": 0.7, r: radius };
      const access = { role: "button", "aria-label": `#${row.point}`, tabindex: row === shown.at(-1) ? 0 : -1, "data-order": order.get(row) };
      add(svg, "circle", { cx, cy, ...look, ...access, "data-point": row.point, class: row.pareto ? "pareto" : row.verdict });
      if (row === sweep.picked) add(svg, "circle", { class: "ring", cx, cy, r: 12 });
    }
    stacks = stacked(shown, place);
    const all = [...new Set(stacks.values())];
    const [unlabelled, lacking, every] = [flags(all), wanted.length - shown.length, Math.ceil(groups.length / 12)];
    legend([
      ["on the front", `border: 2px solid ${NIGHT}; background: ${by < 0 ? colours[0] : GREY}`],
      ["passes", `background: ${GREY}`],
      ...(shown.some((row) => row.verdict !== "pass") ? [["fails", `border: 1.5px solid ${by < 0 ? RED : GREY}`]] : []),
      ...groups.map((value, index) => [`${index ? "" : `${columns[by].label}=`}${value}`, `background: ${hue(index)}`])
        .filter((_, index) => index % every === 0),
    ], [
      all.length < shown.length && `\u00d7N: so many points in one place${unlabelled ? ", where there is room to say so" : ""}`,
      lacking && `${lacking.toLocaleString("en")} without both figures not shown`,
    ]);
  }

  sweep.stackOf = (row) => [...stacks.get(row)?.rows ?? []].sort((a, b) => a.point - b.point);

  function tell(event) {
    const [row, tip, frame] = [rowAt(event), element("tip"), element("plot").getBoundingClientRect()];
    tip.hidden = !row || event.type === "focusout" || (event.type === "focusin" && !event.target.matches(":focus-visible"));
    if (tip.hidden) return;
    const figures = [...columns.keys()].filter((index) => index >= keys && columns[index].listed);
    const lines = figures.map((index) => `${columns[index].label}: ${row.texts[index]}`);
    const count = sweep.stackOf(row).length;
    tip.textContent = [`#${row.point}: ${label(row)}`, marks(row), row.reason, ...lines, count > 1 && `one of ${count} points here`].filter(Boolean).join("\n");
    const dot = event.target.getBoundingClientRect();
    const [x, y] = [dot.left + dot.width / 2 - frame.left, dot.top - frame.top];
    tip.style.left = `${x > frame.width / 2 ? x - tip.offsetWidth - 20 : x + 20}px`;
    tip.style.top = `${Math.max(0, Math.min(y, frame.height - tip.offsetHeight))}px`;
  }

  columns.forEach((column, index) => {
    for (const id of ["plot-x", "plot-y"]) element(id).add(new Option(column.label, index));
  });
  element("plot-colour").add(new Option("by verdict", -1));
  columns.slice(0, keys).forEach((column, index) => element("plot-colour").add(new Option(column.label, index)));
  element("plot-y").value = goals[0] ?? Math.min(keys, columns.length - 1);
  element("plot-x").value = goals[1] ?? 0;
  for (const kind of ["pointermove", "pointerleave", "focusin", "focusout"]) element("plot").addEventListener(kind, tell);
  svg.addEventListener("click", (event) => {
    const row = rowAt(event);
    if (!row) return;
    element("plot").nextElementSibling.after(element("picked"));
    sweep.pick(row === sweep.picked ? undefined : row, svg);
    element("picked").querySelector("h3")?.scrollIntoView({ block: "nearest" });
  });
  rove(svg, "[data-point]");
  sweep.views.push(plot);
  control(document.querySelector("#front .controls"), () => { plot(); sweep.describe(); });
})();
