const TILE_PIXELS = 256;
const MAX_NUMBERED = 150; // places in view
const MAX_NAMED = 25;
const map = byId("map");
const tileLayer = addSvg(map, "g");
const routeLayer = addSvg(map, "g");
const placeLayer = addSvg(map, "g");
const view = { x: 0, y: 0, scale: 1 };

const toScreen = ([x, y]) => [
  map.clientWidth / 2 + (x - view.x) * view.scale,
  map.clientHeight / 2 - (y - view.y) * view.scale,
];

function fitMap() {
  const [left, right] = extent(plan.places.map((place) => place.point[0]));
  const [bottom, top] = extent(plan.places.map((place) => place.point[1]));
  const scale = Math.min((map.clientWidth - 90) / (right - left), (map.clientHeight - 90) / (top - bottom));
  Object.assign(view, { x: (left + right) / 2, y: (bottom + top) / 2, scale: isFinite(scale) ? scale : 1e4 });
  drawMap();
}

function zoomMap(factor, right = 0, down = 0) {
  view.x += (right / view.scale) * (1 - 1 / factor);
  view.y -= (down / view.scale) * (1 - 1 / factor);
  view.scale *= factor;
  drawSoon();
}

let pendingFrame = 0;
function drawSoon() {
  cancelAnimationFrame(pendingFrame);
  pendingFrame = requestAnimationFrame(drawMap);
}

function drawMap() {
  const spots = plan.places.map((place) => toScreen(place.point));
  const [width, height] = [map.clientWidth, map.clientHeight];
  const inView = spots.map(([x, y]) => x >= 0 && x <= width && y >= 0 && y <= height);
  const crowd = sum(inView, Number);
  const radius = crowd <= MAX_NUMBERED ? 7 : Math.max(1.5, 70 / Math.sqrt(crowd));
  map.style.setProperty("--line", Math.min(2.2, radius / 2));
  routeLayer.replaceChildren();
  placeLayer.replaceChildren();
  const addName = (parent, row) => {
    const [x, y] = spots[row];
    const onLeft = x > width - 150;
    const position = { x: x + (onLeft ? -11 : 11), y: y + 4, "text-anchor": onLeft ? "end" : "start" };
    addSvg(parent, "text", { class: "name", ...position }, plan.places[row].id.slice(0, 40));
  };
  plan.routes.forEach((route, index) => {
    if (hiddenRoutes.has(index)) return;
    const group = addSvg(routeLayer, "g", { class: "route", "data-route": index });
    const path = route.calls.map((call) => spots[call.place]);
    const parts = { outward: "", between: "", homeward: "" };
    route.calls.slice(1).forEach((call, leg) => {
      const name = !call.is_customer ? "homeward" : route.calls[leg].is_customer ? "between" : "outward";
      parts[name] += `M${path[leg]}L${path[leg + 1]}`;
    });
    for (const [name, d] of Object.entries(parts)) addSvg(group, "path", { class: name, stroke: route.colour, d });
    const visited = new Set(route.calls.map((call) => call.place));
    for (const [from, to] of plan.shipments.length <= MAX_NAMED ? plan.shipments : []) {
      const reach = Math.hypot(spots[to][0] - spots[from][0], spots[to][1] - spots[from][1]);
      const d = `M${spots[from]}A${reach},${reach} 0 0 1 ${spots[to]}`;
      if (visited.has(from)) addSvg(group, "path", { class: "shipment", d });
    }
    explain(group, () => routeText(index));
    route.calls.forEach((call, order) => {
      const [cx, cy] = path[order];
      if (call.breaks.length) {
        const ring = addSvg(group, "circle", { class: "break", cx, cy, r: call.is_customer ? radius * 1.6 : 13 });
        explain(ring, () => callText(index, order));
      }
      if (!call.is_customer || !inView[call.place]) return;
      const reach = radius * 1.4;
      const diamond = [[cx, cy - reach], [cx + reach, cy], [cx, cy + reach], [cx - reach, cy]].join(" ");
      const dot = call.collected
        ? addSvg(group, "polygon", { points: diamond, fill: route.colour })
        : addSvg(group, "circle", { cx, cy, r: radius, fill: route.colour });
      explain(dot, () => callText(index, order));
      if (crowd <= MAX_NUMBERED) addSvg(group, "text", { class: "order", x: cx, y: cy + 3 }, call.stop);
      if (crowd <= MAX_NAMED) addName(group, call.place);
    });
  });
  plan.places.forEach((place, row) => {
    const [x, y] = spots[row];
    if (row < plan.depots) {
      const square = { class: "depot", x: x - 7, y: y - 7, width: 14, height: 14, rx: 2 };
      explain(addSvg(placeLayer, "rect", square), () => `${place.id}\ndepot`);
      addName(placeLayer, row);
    } else if (place.skipped) {
      const ring = addSvg(placeLayer, "circle", { class: "skipped", cx: x, cy: y, r: radius * 0.8 });
      explain(ring, () => `${place.id}\nskipped`);
    } else if (place.not_needed) {
      const dot = addSvg(placeLayer, "circle", { class: "not-needed", cx: x, cy: y, r: radius * 0.6 });
      explain(dot, () => `${place.id}\nnot needed in its group`);
    }
  });
  drawTiles();
}

function drawTiles() {
  const stale = new Map([...tileLayer.children].map((tile) => [tile.getAttribute("href"), tile]));
  if (byId("show-streets").checked) {
    const zoom = Math.max(0, Math.min(19, Math.round(Math.log2((360 * view.scale) / TILE_PIXELS))));
    const count = 2 ** zoom;
    const size = (360 * view.scale) / count;
    const [left, top] = toScreen([-180, 180]);
    const covering = (offset, length) => {
      const first = Math.floor(-offset / size);
      return Array.from({ length: Math.min(20, Math.ceil(length / size) + 1) }, (_, i) => first + i);
    };
    for (const x of covering(left, map.clientWidth)) {
      for (const y of covering(top, map.clientHeight).filter((row) => row >= 0 && row < count)) {
        const href = byId("tile-address").value
          .replace("{z}", zoom).replace("{x}", ((x % count) + count) % count).replace("{y}", y);
        const tile = stale.get(href) ?? document.createElementNS(map.namespaceURI, "image");
        stale.delete(href);
        tile.onerror = () => (byId("tile-failure").hidden = false);
        if (!tile.isConnected) tile.setAttribute("href", href);
        fill(tile, tileLayer, { x: left + x * size, y: top + y * size, width: size, height: size });
      }
    }
  }
  stale.forEach((tile) => tile.remove());
}

function pickRoutes(indices) {
  map.classList.toggle("picking", indices.some((index) => !hiddenRoutes.has(index)));
  for (const group of routeLayer.children) {
    group.classList.toggle("picked", indices.includes(Number(group.dataset.route)));
  }
}

function listenToMap() {
  let grip = null;
  map.addEventListener("pointerdown", (event) => {
    grip = event;
    map.setPointerCapture(event.pointerId);
  });
  map.addEventListener("lostpointercapture", () => (grip = null));
  map.addEventListener("pointermove", (event) => {
    byId("tip").hidden = true;
    if (grip?.pointerId !== event.pointerId) return;
    view.x -= (event.clientX - grip.clientX) / view.scale;
    view.y += (event.clientY - grip.clientY) / view.scale;
    grip = event;
    drawSoon();
  });
  map.addEventListener("wheel", (event) => {
    event.preventDefault();
    const box = map.getBoundingClientRect();
    const [right, down] = [event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2];
    zoomMap(event.deltaY < 0 ? 1.2 : 1 / 1.2, right, down);
  }, { passive: false });
  byId("zoom-in").onclick = () => zoomMap(1.6);
  byId("zoom-out").onclick = () => zoomMap(1 / 1.6);
  byId("zoom-fit").onclick = fitMap;
  byId("streets").hidden = plan.layout !== "globe";
  byId("streets").onchange = () => {
    byId("street-source").hidden = !byId("show-streets").checked;
    byId("tile-failure").hidden = true;
    drawTiles();
  };
  const sketch = plan.layout === "sketch" ? "A sketch: positions are inferred from the distances. " : "";
  const has = (test) => plan.routes.some((route) => route.calls.some(test));
  const notes = [
    `${sketch}Lines show the order of stops; the way home is dashed.`,
    has((call) => call.collected) && "Diamonds collect.",
    has((call) => call.breaks.length) && "Rings are breaks.",
    plan.shipments.length && plan.shipments.length <= MAX_NAMED && "Dotted arcs are shipments.",
    plan.places.some((place) => place.not_needed) && "Grey dots are not needed.",
  ];
  byId("map-note").textContent = notes.filter(Boolean).join(" ");
}
