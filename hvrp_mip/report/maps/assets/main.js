function drawHeader() {
  byId("name").textContent = plan.name;
  byId("outcome").textContent = plan.outcome + (plan.basis ? `. Distances are ${plan.basis}.` : "");
  const served = sum(plan.fleet, (use) => use.stops);
  const bound = plan.lower_bound === null ? "none" : money(plan.lower_bound);
  const figures = {
    cost: money(plan.cost),
    "lower bound": plan.is_bound_weak ? "too weak" : bound,
    routes: brief(plan.routes.length),
    "stops served": `${brief(served)} of ${brief(sum(plan.places, (place) => !place.not_needed) - plan.depots)}`,
    distance: amount(sum(plan.fleet, (use) => use.distance)),
  };
  for (const [name, text] of Object.entries(figures)) {
    const pair = addHtml(byId("figures"), "div");
    addHtml(pair, "dt", {}, name);
    addHtml(pair, "dd", {}, text);
  }
}

function drawLegend() {
  const switches = [];
  function addSwitch(kind, indices, colour, label, note) {
    const button = addHtml(byId("legend"), "button", { class: kind, "aria-pressed": true });
    addHtml(button, "i", { style: `background: ${colour}` });
    addHtml(button, "span", {}, label);
    addHtml(button, "small", {}, note);
    const isShown = () => indices.some((index) => !hiddenRoutes.has(index));
    switches.push([button, isShown]);
    button.onpointerenter = () => pickRoutes(indices);
    button.onpointerleave = () => pickRoutes([]);
    button.onclick = () => {
      const hide = isShown();
      for (const index of indices) hide ? hiddenRoutes.add(index) : hiddenRoutes.delete(index);
      for (const [other, shown] of switches) other.setAttribute("aria-pressed", shown());
      drawMap();
      drawTimeline();
      pickRoutes([]);
    };
  }
  for (const use of plan.fleet.filter((use) => use.used)) {
    const indices = [...plan.routes.keys()].filter((i) => plan.routes[i].vehicle_type === use.vehicle_type);
    const colour = plan.fleet.length > 1 ? use.colour : "#66707d";
    addSwitch("type", indices, colour, use.vehicle_type, counted(use.used, "route"));
    for (const index of indices) {
      const route = plan.routes[index];
      const trips = route.calls.at(-1).trip;
      const stops = counted(customersOf(route).length, "stop") + (trips > 1 ? ` in ${trips} trips` : "");
      const note = `${stops} · cost ${money(route.cost)}`;
      addSwitch("route-switch", [index], route.colour, `Route ${index + 1}`, note);
    }
  }
  for (const [key, label] of [["skipped", "Skipped"], ["not_needed", "Not needed in their groups"]]) {
    const ids = plan.places.filter((place) => place[key]).map((place) => place.id);
    if (ids.length) addHtml(byId("legend"), "p", {}, `${label}: ${ids.join(", ")}`);
  }
  if (plan.routes.length) addHtml(byId("legend"), "p", {}, "Click a route or a type to hide it.");
}

function drawToSize() {
  fitMap();
  drawTimeline();
  drawHistory();
}

drawHeader();
drawLegend();
drawFleet();
drawTotals();
drawDays();
listenToMap();
drawToSize();
addEventListener("resize", drawToSize);
