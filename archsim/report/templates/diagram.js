// Lights up a block's wires, opens a sub-graph's sheet, and cuts a sheet that is too large for paper into parts.
(() => {
  const { element, add, rove, beforePrint } = review;
  const [PART_WIDTH, PART_ROWS, OVERLAP] = [1020, 12, 200];  // any more would make the text under 6 points
  const sheets = [...document.querySelectorAll(".sheet")];

  function light(sheet, name) {
    const near = new Set([name]);
    for (const net of sheet.querySelectorAll(".net")) {
      const ends = [net.dataset.from, net.dataset.to];
      if (net.classList.toggle("lit", ends.includes(name))) ends.forEach((end) => near.add(end));
    }
    for (const block of sheet.querySelectorAll(".block")) block.classList.toggle("lit", near.has(block.dataset.name));
    sheet.classList.toggle("tracing", name !== undefined);
  }

  for (const sheet of sheets) {
    const blocks = [...sheet.querySelectorAll(".block")];
    const place = (block) => block.transform.baseVal[0].matrix;
    blocks.sort((a, b) => place(a).f - place(b).f || place(a).e - place(b).e).forEach((block, order) => {
      Object.assign(block, { tabIndex: order ? -1 : 0 }).dataset.order = order;
      for (const kind of ["pointerenter", "focus"]) block.addEventListener(kind, () => light(sheet, block.dataset.name));
      for (const kind of ["pointerleave", "blur"]) block.addEventListener(kind, () => light(sheet));
      if (block.matches(".folded")) block.addEventListener("click", () => {
        const inner = [...sheet.closest(".diagram").querySelectorAll("details")].find((each) => each.dataset.sheet === block.dataset.name);
        inner.open = true;
        inner.querySelector("summary").focus({ preventScroll: true });
        inner.scrollIntoView();
      });
    });
    rove(sheet, ".block");
  }

  function cut(sheet) {
    const { width, height } = sheet.viewBox.baseVal;
    const tallest = PART_ROWS * element("diagram").dataset.pitch;
    const across = Math.max(1, Math.ceil((width - OVERLAP) / (PART_WIDTH - OVERLAP)));
    const down = Math.ceil(height / tallest);
    if (across * down === 1 || sheet.matches(".in-parts")) return;
    const parts = add(sheet.parentElement, "div", { class: "on-paper" });
    for (let row = 0; row < down; row++) {
      for (let column = 0; column < across; column++) {
        const [wide, high] = [Math.min(width, PART_WIDTH), Math.min(tallest, height - row * tallest)];
        const [part, copy] = [add(parts, "div", { class: "part" }), sheet.cloneNode(true)];
        const where = [down > 1 && `${row + 1} of ${down} down`, across > 1 && `${column + 1} of ${across} across`];
        add(part, "p", { class: "note" }, `Part ${where.filter(Boolean).join(", ")}`);
        copy.setAttribute("viewBox", [column && (width - wide) * column / (across - 1), row * tallest, wide, high].join(" "));
        copy.style.maxWidth = `${wide}px`;
        const arrow = copy.querySelector("marker");  // the sheet's own is not drawn while the sheet is hidden
        arrow.id += `-part${row}-${column}`;
        for (const wire of copy.querySelectorAll(".wire")) {
          wire.setAttribute(wire.matches(".backward") ? "marker-start" : "marker-end", `url(#${arrow.id})`);
        }
        part.append(copy);
      }
    }
    sheet.classList.add("in-parts");
  }

  const opened = new Set();
  beforePrint(() => {
    for (const details of document.querySelectorAll(".diagram details:not([open])")) opened.add(Object.assign(details, { open: true }));
    sheets.forEach(cut);
  });
  addEventListener("afterprint", () => {
    for (const details of opened) details.open = false;
    opened.clear();
  });
})();
