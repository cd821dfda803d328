"use strict";
// Users' text reaches the page through textContent alone.

const data = JSON.parse(document.getElementById("data").textContent);
const { barriers, reaches, themes } = data;
const byId = (id) => document.getElementById(id);
const UNIT = data.metresPerUnit ?? 1;
const WIDTHS = [1.1, 1.7, 2.6, 3.8];
const MAX_MARKERS = 2000;
const FIRST_ROWS = 30;

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function figure(value, column = {}) {
  if (value === null) return "";
  const digits = column.gain ? 3 : column.title === "Cost" ? 12 : 4;
  if (column.gain && value && Math.abs(value) < 0.005 && column.title.startsWith("DCI")) return "<0.01";
  const signDisplay = column.gain ? "exceptZero" : "auto";
  return value.toLocaleString("en", { maximumSignificantDigits: digits, signDisplay });
}

function card(title, name, lines) {
  const box = element("div");
  box.append(element("strong", name ? `${name} (${title})` : title));
  box.append(...lines.filter(Boolean).map((line) => element("div", line)));
  return box;
}

// The river

const lines = [];
{
  let x = 0, y = 0, at = 0;
  for (const count of data.counts) {
    lines.push(Array.from({ length: count }, () => {
      x += data.steps[at++];
      y += data.steps[at++];
      return L.latLng(y * UNIT, x * UNIT);
    }));
  }
}
const extent = L.latLngBounds(lines.flat());
const size = Math.max(extent.getEast() - extent.getWest(), extent.getNorth() - extent.getSouth(), 1);
const overview = Math.log2(500 / size);
const map = L.map("map", {
  crs: L.CRS.Simple,
  renderer: L.canvas({ tolerance: 4 }),
  minZoom: Math.floor(overview) - 2,
  maxZoom: Math.ceil(overview) + 11,
  zoomSnap: 0.1,
  zoomAnimation: false,
  fadeAnimation: false,
  scrollWheelZoom: false,
});
map.attributionControl.setPrefix("Leaflet");
if (data.metresPerUnit) L.control.scale({ imperial: false }).addTo(map);
// The wheel scrolls the page until the reader turns to the map.
map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
const show = (bounds) => map.fitBounds(bounds, { padding: [18, 18], animate: false });
{
  // A stray line far away must not shrink the river to a speck.
  const ends = (axis) => {
    const sorted = Float64Array.from(lines.flat(), (point) => point[axis]).sort();
    return [sorted[Math.floor(0.02 * sorted.length)], sorted[Math.floor(0.98 * sorted.length)]];
  };
  const [[south, north], [west, east]] = [ends("lat"), ends("lng")];
  const most = Math.max(north - south, east - west);
  show(most && most < size / 2 ? L.latLngBounds([south, west], [north, east]).pad(0.1) : extent);
}
const firstZoom = map.getZoom();

const river = L.featureGroup().addTo(map);

function colour(theme) {
  // One layer for each colour and width keeps a large river quick.
  const groups = new Map();
  lines.forEach((line, at) => {
    const key = theme.classes[data.reachOfLine[at]] + data.widths[at];
    (groups.get(key) ?? groups.set(key, []).get(key)).push(line);
  });
  river.clearLayers();
  for (const key of [...groups.keys()].sort().reverse()) {
    const style = { color: theme.legend[key[0]][0], weight: WIDTHS[key[1]], interactive: false };
    L.polyline(groups.get(key), style).addTo(river).bringToBack();
  }
  const used = new Set([...groups.keys()].map((key) => Number(key[0])));
  byId("theme-note").textContent = `${theme.title}. ${theme.note}`;
  byId("legend").replaceChildren(...theme.legend.flatMap(([shade, label], at) => {
    const entry = element("li", label);
    entry.prepend(element("i"));
    entry.firstChild.style.color = shade;
    return used.has(at) ? [entry] : [];
  }));
}

const boxes = lines.map((line) => L.latLngBounds(line));

function lineNear(place) {
  const reach = 8 / 2 ** map.getZoom();
  const around = L.latLngBounds([place.lat - reach, place.lng - reach], [place.lat + reach, place.lng + reach]);
  const point = ({ lng, lat }) => L.point(lng, lat);
  let nearest = -1, least = reach;
  boxes.forEach((box, at) => {
    if (!box.intersects(around)) return;
    for (let end = 1; end < lines[at].length; end++) {
      const gap = L.LineUtil.pointToSegmentDistance(point(place), point(lines[at][end - 1]), point(lines[at][end]));
      if (gap < least) [nearest, least] = [at, gap];
    }
  });
  return nearest;
}

const tip = L.tooltip({ direction: "auto", offset: [8, 0] });
let overBarrier = false;

function describeReach({ latlng }) {
  if (overBarrier) return;
  const line = lineNear(latlng);
  if (line < 0) return void tip.remove();
  const at = data.reachOfLine[line];
  const facts = reaches.facts.map(([title, values]) => `${title}: ${figure(values[at])}`);
  tip.setLatLng(latlng).setContent(card(`Reach ${reaches.ids[at]}`, reaches.names[at], facts)).addTo(map);
}

map.on("mousemove click", L.Util.throttle(describeReach, 40)).on("mouseout movestart", () => tip.remove());
byId("theme").append(...themes.map((theme) => element("option", theme.title)));
byId("theme").addEventListener("change", ({ target }) => colour(themes[target.selectedIndex]));
byId("whole").addEventListener("click", () => show(extent));
colour(themes[0]);

let onScreen;
addEventListener("beforeprint", () => {
  onScreen = [map.getCenter(), map.getZoom()];
  const seen = map.getBounds();
  document.body.classList.add("printing");
  for (const part of document.querySelectorAll("details.printed")) part.open = true;
  map.invalidateSize({ animate: false });
  seen.contains(extent) ? show(extent) : map.fitBounds(seen, { animate: false });
});
addEventListener("afterprint", () => {
  document.body.classList.remove("printing");
  map.invalidateSize({ animate: false }).setView(...onScreen, { animate: false });
});

// The barriers

const gains = barriers.columns.filter((column) => column.gain);
const listed = barriers.columns.filter((column) => column.listed);
const everyBarrier = barriers.ids.map((_, at) => at);
const markers = L.featureGroup().addTo(map);
const placeOf = (at) => L.latLng(data.places[at][1] * UNIT, data.places[at][0] * UNIT);
const view = { column: gains.find(({ values }) => values.some((gain) => gain > 0)) ?? gains[0], sign: -1, rows: FIRST_ROWS, chosen: null };

function barrierCard(at) {
  const facts = barriers.columns.map((column) =>
    column.values[at] !== null && `${column.title}${column.gain ? " gain" : ""}: ${figure(column.values[at], column)}`);
  return card(barriers.ids[at], barriers.names[at], [...facts, barriers.remarks[at]]);
}

function mark(column) {
  const weight = (at) => Math.abs(column.values[at] ?? 0);
  const largestFirst = [...everyBarrier].sort((a, b) => weight(b) - weight(a)).slice(0, MAX_MARKERS);
  const crowded = largestFirst.length > 300; // Small dots then leave the river in sight.
  markers.clearLayers();
  for (const at of largestFirst) {
    const gaining = column.values[at] >= 0;
    L.circleMarker(placeOf(at), {
      radius: (crowded ? 1 : 2.5) + 10 * Math.sqrt(weight(at) / (weight(largestFirst[0]) || 1)),
      color: "#1c2329",
      weight: (gaining ? 1 : 2) / (crowded ? 2 : 1),
      fillColor: gaining ? "#d55e00" : "#fff",
      fillOpacity: 0.85,
      bubblingMouseEvents: false,
    })
      .on("mouseover", () => {
        overBarrier = true;
        tip.setLatLng(placeOf(at)).setContent(barrierCard(at)).addTo(map);
      })
      .on("mouseout", () => (overBarrier = false))
      .on("click", () => choose(at, false))
      .addTo(markers);
  }
  const some = everyBarrier.length > MAX_MARKERS ? ` The ${figure(MAX_MARKERS)} largest are marked.` : "";
  byId("sizing-note").textContent =
    `Circles are barriers, sized by what removal gains in ${column.title}; a white one is a loss.${some}`;
}

function choose(at, fromTable) {
  view.chosen = at;
  if (fromTable) {
    map.setView(placeOf(at), Math.max(map.getZoom(), firstZoom + 1.5), { animate: false });
    byId("map").scrollIntoView({ block: "nearest" });
  } else {
    byId("find").value = "";
  }
  tip.remove();
  map.openPopup(barrierCard(at), placeOf(at));
  list();
  const row = document.querySelector("tr[aria-current]"), frame = document.querySelector(".scroll");
  if (fromTable) row.focus({ preventScroll: true });
  else frame.scrollTop = row.offsetTop - frame.clientHeight / 2;
}

function list() {
  const wanted = byId("find").value.trim().toLowerCase();
  const found = everyBarrier.filter((at) =>
    `${barriers.ids[at]} ${barriers.names[at] ?? ""}`.toLowerCase().includes(wanted));
  const values = view.column?.values;
  const compare = new Intl.Collator("en", { numeric: true }).compare;
  found.sort((a, b) => values
    ? (values[a] === null) - (values[b] === null) || view.sign * (values[a] - values[b])
    : view.sign * compare(barriers.names[a] || barriers.ids[a], barriers.names[b] || barriers.ids[b]));
  const shown = found.filter((at, rank) => rank < view.rows || at === view.chosen);
  byId("barriers").tBodies[0].replaceChildren(...shown.map(rowOf));
  byId("listed").textContent = `${shown.length.toLocaleString("en")} of ${found.length.toLocaleString("en")} shown.`;
  byId("more").hidden = shown.length === found.length;
}

function rowOf(at) {
  const row = element("tr", "", { tabIndex: 0 });
  const name = element("td", barriers.names[at] || barriers.ids[at]);
  const more = [barriers.names[at] && barriers.ids[at], barriers.remarks[at]];
  name.append(...more.filter(Boolean).map((text) => element("small", text)));
  row.append(name, ...listed.map((column) =>
    element("td", figure(column.values[at], column), { className: "number" })));
  if (at === view.chosen) row.setAttribute("aria-current", "true");
  row.addEventListener("click", () => choose(at, true));
  row.addEventListener("keydown", ({ key }) => key === "Enter" && choose(at, true));
  return row;
}

function headings() {
  const groups = element("tr"), titles = element("tr");
  groups.append(element("th"), element("th", "Gain from removal", { colSpan: gains.length }));
  groups.append(element("th", "As it is", { colSpan: listed.length - gains.length }));
  for (const column of [null, ...listed]) {
    const cell = element("th", "", { className: column ? "number" : "" });
    cell.append(element("button", column?.title.replace("-", "\u2011") ?? "Barrier", { title: column?.meaning ?? "" }));
    const announce = () => {
      for (const other of titles.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", view.sign < 0 ? "descending" : "ascending");
    };
    if (column === view.column) announce();
    cell.addEventListener("click", () => {
      view.sign = column === view.column ? -view.sign : column ? -1 : 1;
      view.column = column;
      announce();
      list();
    });
    titles.append(cell);
  }
  byId("barriers").tHead.append(groups, titles);
}

if (everyBarrier.length) {
  byId("sizing").append(...gains.map((column) => element("option", column.title, { selected: column === view.column })));
  byId("sizing").addEventListener("change", ({ target }) => mark(gains[target.selectedIndex]));
  byId("find").addEventListener("input", list);
  byId("more").addEventListener("click", () => {
    view.rows *= 4;
    list();
  });
  mark(view.column);
  headings();
  list();
}
