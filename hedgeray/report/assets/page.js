// Fills each section with the slice of its rows that the selectors pick.
// Text from the dataset enters the page only as text nodes.

const { views, sections, shares, nulls } = JSON.parse(document.getElementById("content").textContent);
const ARRAYS = { f4: Float32Array, f8: Float64Array, i1: Int8Array, i4: Int32Array };
const EMBEDDING = {
  renderer: "svg",
  actions: { export: true, source: false, compiled: false, editor: false },
  scaleFactor: 3,
};
// The reader's choices, by input. Every section follows them as nearly as its rows allow.
const chosen = new Map();

function unpack({ kind, data, levels }) {
  const bytes = Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
  const numbers = new ARRAYS[kind](bytes.buffer);
  return Array.from(numbers, (n) => (levels ? (levels[n] ?? null) : Number.isFinite(n) ? n : null));
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// An input, written as `--at` takes it, or what it means to leave that input null.
function plain(value, name) {
  if (value === null && name in nulls) return nulls[name];
  if (typeof value !== "number" || Number.isInteger(value)) return String(value ?? "none");
  return String(Number(value.toPrecision(6)));
}

function rounded(value, digits) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  const notation = size < 1e-4 || size >= 1e12 ? "scientific" : size >= 1e6 ? "compact" : "standard";
  const format = { minimumSignificantDigits: digits, maximumSignificantDigits: digits, notation };
  return value.toLocaleString("en", format).replace("-", "−");
}

// Five digits, but whole units up to a million, and more for a ratio such as r° that is near 1.
function digitsFor(value) {
  if (Math.abs(value - 1) < 0.01) return 7;
  return Math.abs(value) >= 1e5 && Math.abs(value) < 1e6 ? 6 : 5;
}

function percent(value, signDisplay) {
  const format = { style: "percent", minimumFractionDigits: 2, signDisplay };
  return value.toLocaleString("en", format).replace("-", "−");
}

function nearest(options, wanted) {
  if (options.includes(wanted) || typeof wanted !== "number") {
    return options.includes(wanted) ? wanted : options[0];
  }
  const distance = (option) => (option === null ? Infinity : Math.abs(option - wanted));
  return options.reduce((best, option) => (distance(option) < distance(best) ? option : best));
}

// Each selector offers only what the ones before it leave, so no choice is ever empty.
function slice(view) {
  let places = view.columns.status.map((_, place) => place);
  const selectors = Object.keys(view.selectors).map((name) => {
    const column = view.columns[name];
    const options = [...new Set(places.map((place) => column[place]))];
    options.sort((a, b) => (a === null) - (b === null) || (a < b ? -1 : 1));
    const value = nearest(options, chosen.has(name) ? chosen.get(name) : view.choice[name]);
    places = places.filter((place) => column[place] === value);
    return { name, options, value };
  });
  const columns = Object.entries(view.columns);
  const row = (place) => Object.fromEntries(columns.map(([name, values]) => [name, values[place]]));
  return { selectors, rows: places.map(row) };
}

// The controls are made once and refilled, so that the keyboard's focus stays on them.
function showSelectors(holder, view, selectors) {
  selectors.forEach(({ name, options, value }, place) => {
    if (!holder.children[place]) {
      holder.append(element("label", { title: view.selectors[name] }, name, element("select", { name })));
    }
    const label = holder.children[place];
    const select = label.lastChild;
    label.hidden = options.length === 1 && value === null;
    select.replaceChildren(...options.map((option) => element("option", {}, plain(option, name))));
    select.selectedIndex = options.indexOf(value);
    select.onchange = () => {
      chosen.set(name, options[select.selectedIndex]);
      sections.forEach(show);
    };
  });
}

function resultCell(row, name, base) {
  const value = row[name];
  if (value === null) return element("td", { className: "undefined" }, "undefined");
  if (typeof value !== "number") return element("td", {}, value);
  if (shares.includes(name)) return element("td", {}, percent(value));
  const error = row[`${name}_se`] ?? null;
  const title = error === null ? "" : `± ${rounded(error, 2)}`;
  const cell = element("td", { title }, rounded(value, digitsFor(value)));
  if (row[base]) cell.append(" ", element("small", {}, `(${percent(value / row[base] - 1, "exceptZero")})`));
  return cell;
}

function table({ headings, lines, against }, inputs, rows) {
  const varying = inputs.filter((name) => rows.some((row) => row[name] !== null));
  const shown = [...varying, "status", ...(rows.some((row) => row.caveats) ? ["caveats"] : [])];
  const named = Object.keys(lines).length > 1;
  const head = [...shown, ...(named ? [""] : []), ...headings];
  const bodies = rows.map((row) => {
    const inputCells = shown.map((name) =>
      element("td", { rowSpan: Object.keys(lines).length }, plain(row[name], name)),
    );
    const printed = Object.entries(lines).map(([line, columns], place) =>
      element(
        "tr",
        {},
        ...(place === 0 ? inputCells : []),
        ...(named ? [element("td", { className: "words" }, line)] : []),
        ...columns.map((name) => resultCell(row, name, against[name])),
      ),
    );
    return element("tbody", {}, ...printed);
  });
  const headRow = element("tr", {}, ...head.map((heading) => element("th", {}, heading)));
  return element("table", {}, element("thead", {}, headRow), ...bodies);
}

// The new chart is drawn aside and swapped in, so that the page does not jump.
async function draw(section, holder, rows) {
  const drawing = section.showing;
  const chart = element("div");
  const options = { ...EMBEDDING, downloadFileName: section.id };
  const embedded = await vegaEmbed(chart, { ...section.spec, datasets: { rows } }, options);
  if (section.showing !== drawing) return embedded.finalize();
  section.embedded?.finalize();
  section.embedded = embedded;
  holder.replaceChildren(chart);
}

function show(section) {
  const view = views[section.view];
  const root = document.getElementById(section.id);
  const { selectors, rows } = slice(view);
  showSelectors(root.querySelector(".selectors"), view, selectors);
  const showing = JSON.stringify(selectors.map(({ value }) => value));
  if (showing === section.showing) return;
  section.showing = showing;
  const holder = root.querySelector(".content");
  if (section.spec) return draw(section, holder, rows);
  const inputs = view.inputs.filter((name) => !(name in view.selectors));
  holder.replaceChildren(table(section.listing, inputs, rows));
}

for (const view of views) {
  for (const [name, column] of Object.entries(view.columns)) view.columns[name] = unpack(column);
}
await Promise.all(sections.map(show));
document.body.dataset.ready = "true";
