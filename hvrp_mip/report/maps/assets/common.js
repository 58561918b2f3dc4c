"use strict";
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const hiddenRoutes = new Set();

function fill(node, parent, attributes, text) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}
const addHtml = (parent, tag, attributes = {}, text) =>
  fill(document.createElement(tag), parent, attributes, text);
const addSvg = (parent, tag, attributes = {}, text) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), parent, attributes, text);

const withDigits = (value, digits) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const money = (value) => (value === 0 || value >= 0.1 ? withDigits(value, 2) : value.toPrecision(3));
const amount = (value) => (value === 0 || value >= 1 ? withDigits(value, 1) : value.toPrecision(3));
const brief = (value) => value.toLocaleString("en", { maximumSignificantDigits: 7 });
const counted = (count, noun) => `${brief(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (items, figure) => items.reduce((total, item) => total + figure(item), 0);
const extent = (values) =>
  values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
const customersOf = (route) => route.calls.filter((call) => call.is_customer);

function moment(time) {
  if (!plan.uses_clock) return brief(Number(time.toFixed(2)));
  const minutes = Math.round(time);
  return [Math.floor(minutes / 60), minutes % 60].map((n) => String(n).padStart(2, "0")).join(":");
}

const span = ([from, to]) => `${moment(from)} to ${to === null ? "any time" : moment(to)}`;

function ticks(low, high, count, steps = []) {
  const rough = (high - low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = [...steps, unit, 2 * unit, 5 * unit, 10 * unit].find((size) => size >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function explain(node, text) {
  const tip = byId("tip");
  node.addEventListener("pointermove", (event) => {
    event.stopPropagation();
    tip.textContent = text();
    tip.hidden = false;
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 8)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
  });
  node.addEventListener("pointerleave", () => (tip.hidden = true));
}

function routeText(index) {
  const route = plan.routes[index];
  return [
    `Route ${index + 1}: ${route.vehicle_type}`,
    `load ${route.load}`,
    `distance ${amount(route.distance)}, duration ${amount(route.duration)}, cost ${money(route.cost)}`,
    ...Object.entries(route.day).filter(([, text]) => text).map((fact) => fact.join(" ")),
  ].join("\n");
}

function callText(index, order) {
  const route = plan.routes[index];
  const call = route.calls[order];
  const { id, windows } = plan.places[call.place];
  const joined = (separator, ...parts) => parts.filter(Boolean).join(separator);
  return joined(
    "\n",
    id,
    joined(
      ", ",
      `${call.is_customer ? `stop ${call.stop}` : call.activity} of route ${index + 1}`,
      route.day.trips && `trip ${call.trip}`,
      call.activity.startsWith("deliver") && `delivers ${call.delivered}`,
      call.collected && `collects ${call.collected}`,
    ),
    joined(
      ", ",
      call.arrival !== null && `arrives ${moment(call.arrival)}`,
      !call.is_customer && call.start !== null && `loads ${span([call.start, call.finish])}`,
      call.departure !== null && `leaves ${moment(call.departure)}`,
    ),
    call.window && `window ${span(call.window)}${windows.length > 1 ? `, one of ${windows.length}` : ""}`,
    ...call.breaks.map((rest) => `break ${span(rest)}`),
    ...call.notes,
    call.on_board && `then carries ${call.on_board}`,
  );
}
