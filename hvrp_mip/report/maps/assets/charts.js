const CLOCK_STEPS = [1, 5, 15, 30, 60, 120, 240, 360, 720, 1440];

function drawTimeline() {
  const box = byId("timeline");
  box.replaceChildren();
  if (!plan.routes.length) return;
  let [first, last] = extent(plan.routes.flatMap((route) => [route.start, route.start + route.duration]));
  const margin = (last - first) * 0.03 || 1;
  [first, last] = [Math.max(0, first - margin), last + margin];
  const width = box.clientWidth;
  const left = Math.min(170, width / 4);
  const at = (time) => left + ((Math.min(last, Math.max(first, time)) - first) / (last - first)) * (width - left - 16);
  const marks = ticks(first, last, width / 110, plan.uses_clock ? CLOCK_STEPS : []);
  const axis = addSvg(box, "svg", { width, height: 20 });
  for (const time of marks) addSvg(axis, "text", { x: at(time), y: 13, "text-anchor": "middle" }, moment(time));

  plan.routes.forEach((route, index) => {
    if (hiddenRoutes.has(index)) return;
    const windows = route.calls
      .map((call, order) => ({ call, order }))
      .filter(({ call }) => call.is_customer && call.window);
    const pitch = Math.min(5, 60 / windows.length);
    const top = plan.working_day ? 48 : 26; // leaves room for the load
    const height = top + 4 + pitch * windows.length;
    const lane = addSvg(box, "svg", { width, height, "data-route": index });
    const line = (from, to, y, style) =>
      addSvg(lane, "line", { x1: at(from), x2: at(to), y1: y, y2: y, stroke: route.colour, ...style });
    for (const time of marks) addSvg(lane, "line", { class: "grid", x1: at(time), x2: at(time), y1: 0, y2: height });
    const label = `${index + 1}  ${route.vehicle_type}`.slice(0, left / 7);
    explain(addSvg(lane, "text", { class: "label", y: 18 }, label), () => routeText(index));
    const explainCall = (node, order) => explain(node, () => callText(index, order));
    const end = route.start + route.duration;
    if (route.shift) {
      const band = line(route.shift[0], route.shift[1] ?? last, 14, { class: "shift" });
      explain(band, () => routeText(index));
    }
    if (route.overtime) explain(line(end - route.overtime, end, 3, { class: "overtime" }), () => routeText(index));
    windows.forEach(({ call, order }, rank) => {
      const y = top + pitch * rank;
      const others = plan.places[call.place].windows.filter(([opens]) => opens !== call.window[0]);
      for (const [opens, closes] of [call.window, ...others]) {
        const opacity = opens === call.window[0] ? 0.28 : 0.1;
        explainCall(line(opens, closes ?? last, y, { "stroke-width": pitch * 0.7, opacity }), order);
      }
      addSvg(lane, "circle", { cx: at(call.start), cy: y, r: Math.max(1, pitch * 0.42), fill: route.colour });
    });
    route.calls.forEach((call, order) => {
      const block = (from, to, style) => {
        const size = { x: at(from), y: 7, width: Math.max(2, at(to) - at(from) - 1), height: 14, rx: 2 };
        explainCall(addSvg(lane, "rect", { ...size, ...style }), order);
      };
      const next = route.calls[order + 1];
      if (next) line(call.departure, next.arrival, 14, { "stroke-width": 2 });
      if (next && plan.working_day) {
        const [thickness, until] = [16 * call.fullness, next.departure ?? next.arrival];
        explainCall(line(call.departure, until, 42 - thickness / 2, { class: "load", "stroke-width": thickness }), order);
      }
      line(call.arrival ?? route.start, call.departure ?? end, 14, { "stroke-width": 2, "stroke-dasharray": "2 3" });
      if (call.is_customer) block(call.start, call.finish, { fill: route.colour });
      else if (call.start !== null || call.activity === "reload") {
        block(call.start ?? call.arrival, call.finish ?? call.arrival, { class: "loading" });
      }
      for (const [from, to] of call.breaks) block(from, to, { class: "break" });
    });
  });
  for (const key of byId("day-keys").children) key.hidden = !box.querySelector(`.${key.firstChild.className}`);
}

function drawDays() {
  const keys = Object.keys(plan.routes[0]?.day ?? {}).filter((key) => plan.routes.some((route) => route.day[key]));
  if (keys.length < 2) return;
  byId("days").hidden = false;
  const rows = plan.routes.map((route, index) => [`${index + 1}  ${route.vehicle_type}`, ...keys.map((key) => route.day[key])]);
  fillTable(byId("days"), [["route", ...keys], ...rows]);
}

function fillTable(section, rows) {
  rows.forEach((cells, index) => {
    const row = addHtml(section.querySelector("table"), "tr");
    for (const text of cells) addHtml(row, index ? "td" : "th", {}, text);
  });
}

function drawFleet() {
  const causes = ["fixed_cost", "distance_cost", "time_cost", "overtime_cost", "load_cost", "tolls"]
    .filter((key) => plan.fleet.some((use) => use[key]));
  const dearest = Math.max(plan.skipping_cost, ...plan.fleet.map((use) => use.cost)) || 1;
  const addRow = (tag, cells, colour, cost) => {
    const row = addHtml(byId("fleet"), "tr");
    for (const text of cells) addHtml(row, tag, {}, text);
    const bar = addHtml(row, tag);
    if (colour) addHtml(bar, "i", { style: `background: ${colour}; width: ${(100 * cost) / dearest}%` });
  };
  const figures = (of) => [brief(of("stops")), amount(of("distance")), ...causes.map((key) => money(of(key)))];
  addRow("th", ["vehicle type", "used", "stops", "distance", ...causes.map((key) => key.replace("_", " ")), "cost"]);
  for (const use of plan.fleet) {
    const used = use.available === null ? use.used : `${use.used} of ${use.available}`;
    addRow("td", [use.vehicle_type, used, ...figures((key) => use[key]), money(use.cost)], use.colour, use.cost);
  }
  const skipped = plan.places.filter((place) => place.skipped).length;
  if (skipped) {
    const cells = ["skipped", "", skipped, "", ...causes.map(() => ""), money(plan.skipping_cost)];
    addRow("td", cells, "#aab2bc", plan.skipping_cost);
  }
  addRow("td", ["total", plan.routes.length, ...figures((key) => sum(plan.fleet, (use) => use[key])), money(plan.cost)]);
}

function drawTotals() {
  if (!plan.totals.length) return;
  byId("totals").hidden = false;
  fillTable(byId("totals"), [["constraint", "total", "limit"], ...plan.totals]);
}

function drawHistory() {
  const chart = byId("history");
  const [width, height, left] = [chart.parentNode.clientWidth - 32, 190, 70];
  chart.replaceChildren();
  chart.setAttribute("width", width);
  chart.setAttribute("height", height);
  const end = Math.max(0.01, ...plan.history.map(([seconds]) => seconds));
  const values = plan.history.flatMap(([, ...figures]) => figures.filter((figure) => figure !== null));
  // The first plans and bounds are far off, and would flatten all that follows.
  const bound = plan.lower_bound ?? plan.cost;
  const reach = Math.max(plan.cost - bound, 0.05 * plan.cost) || 1;
  const [least, most] = extent([plan.cost, ...values]);
  const low = Math.max(0, Math.max(least, bound - reach) - reach / 10);
  const high = Math.min(most, plan.cost + reach) + reach / 10;
  const x = (seconds) => left + (seconds / end) * (width - left - 16);
  const y = (value) => 6 + ((high - value) / (high - low)) * (height - 28);
  for (const value of ticks(low, high, 5)) {
    addSvg(chart, "line", { class: "grid", x1: left, x2: x(end), y1: y(value), y2: y(value) });
    addSvg(chart, "text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, brief(value));
  }
  for (const seconds of ticks(0, end, 6)) {
    addSvg(chart, "text", { x: x(seconds), y: height - 4, "text-anchor": "middle" }, `${brief(seconds)} s`);
  }
  const plot = addSvg(chart, "svg", { width, height: height - 20 });
  for (const [column, colour] of [[2, "#d55e00"], [1, "#0072b2"]]) {
    const points = plan.history.filter((step) => step[column] !== null)
      .map((step) => [x(step[0]), Math.max(-9, Math.min(height, y(step[column])))]);
    if (!points.length) continue;
    const steps = points.map(([across, down]) => `H${across}V${down}`).join("");
    addSvg(plot, "path", { d: `M${points[0]}${steps}`, fill: "none", stroke: colour, "stroke-width": 2 });
    addSvg(plot, "circle", { cx: points.at(-1)[0], cy: points.at(-1)[1], r: 3.5, fill: colour });
  }
}
