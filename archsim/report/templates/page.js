// The table of contents, and the switch between compared points. Without scripts, and in print, every point shows.
(() => {
  for (const section of document.querySelectorAll("section[data-short]")) {
    const link = Object.assign(document.createElement("a"), { href: `#${section.id}`, textContent: section.dataset.short });
    document.getElementById("contents").append(link);
  }
  const buttons = document.querySelectorAll("#switch button");
  const choose = (point) => {
    for (const button of buttons) button.setAttribute("aria-pressed", button.dataset.point === point);
    for (const panel of document.querySelectorAll(".point")) panel.classList.toggle("other", panel.dataset.point !== point);
  };
  for (const button of buttons) button.addEventListener("click", () => choose(button.dataset.point));
  document.body.classList.add("switched");
  choose("0");
})();
