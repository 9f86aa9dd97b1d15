// Fills each section with the slice of its rows that the selectors pick.

const EMBEDDING = {
  renderer: "svg",
  actions: { export: true, source: false, compiled: false, editor: false },
  scaleFactor: 3,
};

function room() {
  return document.getElementById("summary").clientWidth;
}

function unfold() {
  const linked = document.getElementById(location.hash.slice(1));
  if (linked?.querySelector(".content")) linked.querySelector("details")?.setAttribute("open", "");
  linked?.scrollIntoView();
}

// The new chart is drawn aside and swapped in, so that the page does not jump.
async function draw(section, holder, spec) {
  const drawing = section.showing;
  const chart = element("div");
  const options = { ...EMBEDDING, downloadFileName: section.id };
  const embedded = await vegaEmbed(chart, fitted(spec, room()), options);
  if (section.showing !== drawing) return embedded.finalize();
  section.embedded?.finalize();
  section.embedded = embedded;
  holder.replaceChildren(chart);
}

function isNew(section, ...state) {
  const before = section.showing;
  section.showing = JSON.stringify(state);
  return section.showing !== before;
}

function show(section) {
  const view = views[section.view];
  const root = document.getElementById(section.id);
  const holder = root.querySelector(".content");
  const { selectors, rows } = slice(view);
  showSelectors(root.querySelector(".selectors"), view, selectors);
  if (!isNew(section, selectors.map(({ value }) => value), room())) return;
  if (section.spec) return draw(section, holder, { ...section.spec, datasets: { rows } });
  holder.replaceChildren(table(section.listing, view, rows));
}

function showAll() {
  return Promise.all([...sections.map(show), explorable.length && explore()]);
}

for (const view of views) {
  for (const [name, column] of Object.entries(view.columns)) view.columns[name] = unpack(column);
}
await showAll();
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(showAll, 200);
});
addEventListener("hashchange", unfold);
addEventListener("beforeprint", () => {
  for (const summary of document.querySelectorAll("summary h3")) summary.closest("details").open = true;
});
unfold();
document.body.dataset.ready = "true";
