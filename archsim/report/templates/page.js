// What the other scripts share, the table of contents, and the switch between compared points.
// Without scripts, and in print, every point shows.
const review = (() => {
  const element = (id) => document.getElementById(id);

  // Text is only ever set as text.
  function add(parent, tag, attributes = {}, text = "") {
    const child = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
    child.textContent = text;
    parent.append(child);
    return child;
  }

  // The reader's choices are kept in the history entry, so that Back finds controls and views that agree.
  const kept = { ...history.state };
  function keep(changes) {
    Object.assign(kept, changes);
    try { history.replaceState(kept, ""); } catch { /* a sandboxed frame has no history to keep them in */ }
  }
  addEventListener("hashchange", () => keep({}));

  // Restores these controls, and calls `show` now and after each change.
  function control(controls, show) {
    for (const input of controls.querySelectorAll("select, input")) {
      const property = input.type === "checkbox" ? "checked" : "value";
      if (input.id in kept) input[property] = kept[input.id];
      input.addEventListener("change", () => keep({ [input.id]: input[property] }));
    }
    controls.addEventListener("input", show);
    show();
  }

  // Many items take one stop of the Tab key: the arrow keys move among them, and Enter or Space clicks one.
  function rove(parent, selector) {
    parent.addEventListener("keydown", (event) => {
      const items = [...parent.querySelectorAll(selector)].sort((a, b) => a.dataset.order - b.dataset.order);
      const at = items.indexOf(event.target);
      const to = { ArrowLeft: at - 1, ArrowUp: at - 1, ArrowRight: at + 1, ArrowDown: at + 1, Home: 0, End: items.length - 1 }[event.key];
      if (at < 0 || event.altKey || event.metaKey) return;
      if (event.key === "Enter" || event.key === " ") event.target.dispatchEvent(new MouseEvent("click", { bubbles: true }));
      else if (to !== undefined) items[to]?.focus();
      else return;
      event.preventDefault();
    });
    document.addEventListener("focusin", ({ target }) => {
      if (!parent.contains(target) || !target.matches(selector)) return;
      for (const item of parent.querySelectorAll(`${selector}[tabindex="0"]`)) item.tabIndex = -1;
      target.tabIndex = 0;
    });
  }

  // A print preview may only switch the medium, and a PDF may only send the event.
  function beforePrint(prepare) {
    addEventListener("beforeprint", prepare);
    matchMedia("print").addEventListener("change", ({ matches }) => matches && prepare());
  }

  for (const section of document.querySelectorAll("section[data-short]")) {
    add(element("contents"), "a", { href: `#${section.id}` }, section.dataset.short);
  }
  const bar = document.querySelector("nav");
  new ResizeObserver(() => document.documentElement.style.setProperty("--bar", `${bar.offsetHeight + 4}px`)).observe(bar);
  const buttons = document.querySelectorAll("#switch button");
  function choose(point) {
    for (const button of buttons) button.setAttribute("aria-pressed", button.dataset.point === point);
    for (const panel of document.querySelectorAll(".point")) panel.classList.toggle("other", panel.dataset.point !== point);
    keep({ compared: point });
  }
  for (const button of buttons) button.addEventListener("click", () => choose(button.dataset.point));
  choose(kept.compared ?? "0");
  return { element, add, kept, keep, control, rove, beforePrint };
})();
