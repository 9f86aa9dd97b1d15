// The page's rows, and the slices of them that selectors pick.
// Text from the dataset enters the page only as text nodes.

const content = JSON.parse(document.getElementById("content").textContent);
const { views, sections, shares, nulls, explorable, looks } = content;
const ARRAYS = { f4: Float32Array, f8: Float64Array, i1: Int8Array, i4: Int32Array };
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

function inOrder(values) {
  return [...new Set(values)].sort((a, b) => (a === null) - (b === null) || (a < b ? -1 : 1));
}

function nearest(options, wanted) {
  if (options.includes(wanted) || typeof wanted !== "number") {
    return options.includes(wanted) ? wanted : options[0];
  }
  const distance = (option) => (option === null ? Infinity : Math.abs(option - wanted));
  return options.reduce((best, option) => (distance(option) < distance(best) ? option : best));
}

// Each selector offers only what the ones before it leave, so no choice is ever empty.
function slice(view, names = Object.keys(view.selectors)) {
  let places = view.columns.status.map((_, place) => place);
  const selectors = names.map((name) => {
    const column = view.columns[name];
    const options = inOrder(places.map((place) => column[place]));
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
    if (holder.children[place]?.lastChild.name !== name) {
      [...holder.children].slice(place).forEach((old) => old.remove());
      const title = `${name}: ${view.selectors[name]}`;
      holder.append(element("label", { title }, view.symbols[name], element("select", { name })));
    }
    const label = holder.children[place];
    const select = label.lastChild;
    label.hidden = options.length === 1 && value === null;
    select.replaceChildren(...options.map((option) => element("option", {}, plain(option, name))));
    select.selectedIndex = options.indexOf(value);
    select.onchange = () => {
      chosen.set(name, options[select.selectedIndex]);
      showAll();
    };
  });
  [...holder.children].slice(selectors.length).forEach((old) => old.remove());
}
