// Two frames under a wipe, or their difference. Zoomed pixels stay square, so that noise looks as it is.
(async () => {
  const { element, control } = review;
  await Promise.all([...document.querySelectorAll("#stills img")].map((image) => image.decode()));
  const images = [...document.querySelectorAll("#stills figure")].map(whole);
  const canvas = document.querySelector("#viewer canvas");
  const context = canvas.getContext("2d");
  const width = Math.max(...images.map((image) => image.width));
  const height = Math.max(...images.map((image) => image.height));
  const centre = { x: width / 2, y: height / 2 };
  const differences = new Map();
  let scale = 1;
  let drag = null;

  // A frame at its own size. If only its middle is exact, `box` is that part, in shares of the frame.
  function whole(figure) {
    const [frame, exact] = figure.querySelectorAll("img");
    const [width, height] = ["width", "height"].map((side) => Number(frame.getAttribute(side)));
    const sheet = Object.assign(document.createElement("canvas"), { width, height, alt: frame.alt });
    sheet.getContext("2d").drawImage(frame, 0, 0, width, height);
    if (!exact) return sheet;
    const [left, top] = [Number(exact.dataset.left), Number(exact.dataset.top)];
    sheet.getContext("2d").drawImage(exact, left, top);
    return Object.assign(sheet, { box: [left / width, top / height, exact.naturalWidth / width, exact.naturalHeight / height] });
  }

  function painted(image) {
    const sheet = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
    sheet.drawImage(image, 0, 0, width, height);
    return sheet;
  }

  function difference(left, right, gain) {
    const key = [left.alt, right.alt, gain].join("\n");
    if (!differences.has(key)) {
      const sheet = painted(left);
      const [a, b] = [sheet, painted(right)].map((each) => each.getImageData(0, 0, width, height));
      for (let i = 0; i < a.data.length; i++) a.data[i] = i % 4 === 3 ? 255 : 128 + gain * (b.data[i] - a.data[i]);
      sheet.putImageData(a, 0, 0);
      differences.clear();
      differences.set(key, sheet.canvas);
    }
    return differences.get(key);
  }

  function draw() {
    const [left, right] = ["left", "right"].map((side) => images[element(side).selectedIndex]);
    const tallest = Math.min(canvas.clientWidth * height / width, Math.max(360, innerHeight - 190));
    canvas.height = Math.max(1, Math.round(tallest * devicePixelRatio));
    canvas.width = Math.max(1, Math.round(canvas.clientWidth * devicePixelRatio));
    scale = Math.min(canvas.width / width, canvas.height / height) * element("zoom").value;
    if (scale >= 2 && element("zoom").value > 1) scale = Math.round(scale);
    const within = (value, half, size) => (2 * half >= size ? size / 2 : Math.min(Math.max(value, half), size - half));
    centre.x = within(centre.x, canvas.width / scale / 2, width);
    centre.y = within(centre.y, canvas.height / scale / 2, height);
    context.imageSmoothingEnabled = scale < 2;
    const paint = (image) => context.drawImage(
      image, canvas.width / 2 - centre.x * scale, canvas.height / 2 - centre.y * scale, width * scale, height * scale);
    const subtracting = element("difference").checked;
    const gain = element("gain").value;
    element("wipe").disabled = subtracting;
    element("gain").disabled = !subtracting;
    element("left-name").textContent = subtracting ? `${right.alt} minus ${left.alt}, times ${gain}` : left.alt;
    element("right-name").textContent = subtracting ? "" : right.alt;
    const exact = right.box && [
      canvas.width / 2 + (right.box[0] * width - centre.x) * scale, canvas.height / 2 + (right.box[1] * height - centre.y) * scale,
      right.box[2] * width * scale, right.box[3] * height * scale,
    ];
    const clipped = (box, image) => {
      context.save();
      context.beginPath();
      context.rect(...box);
      context.clip();
      paint(image);
      context.restore();
    };
    if (subtracting) return clipped(exact || [0, 0, canvas.width, canvas.height], difference(left, right, gain));
    const edge = Math.round(canvas.width * element("wipe").value / 100);
    paint(right);
    clipped([0, 0, edge, canvas.height], left);
    context.fillStyle = context.strokeStyle = "#fff";
    context.setLineDash([6, 6]);
    if (exact) context.strokeRect(...exact);
    context.fillRect(edge - 1, 0, 2, canvas.height);
    context.beginPath();
    context.arc(edge, canvas.height / 2, 9 * devicePixelRatio, 0, 2 * Math.PI);
    context.fill();
  }

  const onWipe = (event) => !element("difference").checked && (element("zoom").value === "1"
    || Math.abs(event.offsetX - canvas.clientWidth * element("wipe").value / 100) < 16);

  function move(event) {
    canvas.style.cursor = (drag ? drag.wiping : onWipe(event)) ? "ew-resize" : "grab";
    if (!drag) return;
    if (drag.wiping) element("wipe").value = 100 * event.offsetX / canvas.clientWidth;
    else {
      centre.x -= (event.offsetX - drag.x) * devicePixelRatio / scale;
      centre.y -= (event.offsetY - drag.y) * devicePixelRatio / scale;
    }
    Object.assign(drag, { x: event.offsetX, y: event.offsetY });
    draw();
  }

  canvas.addEventListener("pointerdown", (event) => {
    drag = { wiping: onWipe(event), x: event.offsetX, y: event.offsetY };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", move);
  canvas.addEventListener("lostpointercapture", () => { drag = null; });
  canvas.addEventListener("dblclick", (event) => {
    centre.x += (event.offsetX * devicePixelRatio - canvas.width / 2) / scale;
    centre.y += (event.offsetY * devicePixelRatio - canvas.height / 2) / scale;
    element("zoom").selectedIndex = (element("zoom").selectedIndex + 1) % element("zoom").length;
    draw();
  });
  canvas.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const [closer, zoom] = [{ "+": 1, "=": 1, "-": -1 }[event.key], element("zoom")];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (closer) zoom.selectedIndex = Math.min(Math.max(zoom.selectedIndex + closer, 0), zoom.length - 1);
    else if (way && event.shiftKey) Object.assign(centre, { x: centre.x + way[0] * 80 / scale, y: centre.y + way[1] * 80 / scale });
    else if (way?.[0]) element("wipe").value = Number(element("wipe").value) + 5 * way[0];
    else return;
    event.preventDefault();
    draw();
  });
  addEventListener("resize", draw);
  control(document.querySelector("#frames .controls"), draw);
  canvas.dataset.ready = "yes";
})();
