// Any result against any input. Other axes are held by selectors, so nothing is averaged.

const explorer = { id: "explorer" };
const MOST_NAMED = 8;

function control(name) {
  return document.querySelector(`#explorer .choices select[name=${name}]`);
}

// Refills a control, and keeps its choice if that is still on offer.
function offer(name, titles, fallback) {
  const select = control(name);
  const value = select.value in titles && select.dataset.table === explorer.table ? select.value : fallback;
  const options = Object.entries(titles).map(([value, title]) => element("option", { value }, title));
  select.replaceChildren(...options);
  select.value = value in titles ? value : Object.keys(titles)[0];
  select.dataset.table = explorer.table;
  select.parentNode.hidden = options.length < 2;
  select.onchange = explore;
  return select.value;
}

function choices() {
  const names = explorable.map(({ table }) => table);
  explorer.table = control("table").value || names[0];
  control("table").dataset.table = explorer.table;
  offer("table", Object.fromEntries(names.map((name) => [name, name])), names[0]);
  const source = explorable.find(({ table }) => table === explorer.table);
  const view = views[source.view];
  const y = offer("y", source.results, source.y);
  const isAlike = (name) => name !== y && shares.includes(name) === shares.includes(y);
  const alike = Object.entries(source.results).filter(([name]) => isAlike(name));
  const second = offer("second", { "": "nothing else", ...Object.fromEntries(alike) }, "");
  const x = offer("x", source.along, source.x);
  const others = [...Object.keys(view.selectors), ...source.sampled].filter((name) => name !== source.leaders[x]);
  const overlays = Object.fromEntries(others.map((name) => [name, view.symbols[name]]));
  const overlay = offer("overlay", { "": "nothing", ...overlays }, source.overlay);
  return { source, view, results: second ? [y, second] : [y], x, overlay };
}

function numberAxis(name, title) {
  const labelExpr = looks.labels[shares.includes(name) ? "share" : "number"];
  const scale = { zero: false, nice: false, padding: 10 };
  return { type: "quantitative", title, scale, axis: { labelExpr, tickCount: 5 } };
}

function seriesName(view, overlay, value) {
  if (overlay === "strategy") return looks.strategies[value][0];
  return typeof value === "number" ? `${view.symbols[overlay]} = ${plain(value, overlay)}` : plain(value, overlay);
}

function colours({ view, overlay }, rows) {
  if (!overlay) return { value: "#222222" };
  const values = inOrder(rows.map((row) => row[overlay]));
  // A car keeps its colour in a slice that lacks the others.
  const everyValue = inOrder(view.columns[overlay]);
  const isNumeric = typeof values[0] === "number";
  const legend = { orient: "top", title: null };
  if (isNumeric && values.length > MOST_NAMED) {
    const scale = { scheme: "viridis", zero: false };
    return { field: "shade", type: "quantitative", scale, legend: { ...legend, title: view.symbols[overlay] } };
  }
  const scale = { domain: values.map((value) => seriesName(view, overlay, value)) };
  if (overlay === "strategy") scale.range = values.map((value) => looks.strategies[value][1]);
  else if (isNumeric) scale.scheme = { name: "viridis", extent: [0, 0.85] };
  else scale.range = values.map((value) => looks.neutral[everyValue.indexOf(value) % looks.neutral.length]);
  return { field: "series", type: "nominal", scale, legend: values.length > MOST_NAMED ? null : legend };
}

function pointsOf({ source, view, results, x, overlay }, rows) {
  return rows.flatMap((row) =>
    results.map((name) => {
      const error = row[`${name}_se`] ?? null;
      const tip = Object.fromEntries(view.inputs.map((input) => [input, plain(row[input], input)]));
      tip[name] = plain(row[name]) + (error === null ? "" : ` ± ${rounded(error, 2)}`);
      return {
        x: row[x],
        y: row[name],
        order: row[source.leaders[x]],
        result: source.results[name],
        series: overlay ? seriesName(view, overlay, row[overlay]) : "",
        shade: row[overlay],
        caveats: row.caveats,
        tip: { ...tip, status: row.status, ...(row.caveats ? { caveats: row.caveats } : {}) },
      };
    }),
  );
}

function explorerSpec(picked, rows) {
  const { source, results, x } = picked;
  const isText = rows.some((row) => typeof row[x] === "string");
  const across = isText ? { type: "ordinal", title: source.along[x], axis: { labelAngle: 0, ticks: false } } : numberAxis(x, source.along[x]);
  const title = results.length > 1 ? null : source.results[results[0]];
  const encoding = { x: { field: "x", ...across }, y: { field: "y", ...numberAxis(results[0], title) } };
  const color = colours(picked, rows);
  const kinds = { field: "result", sort: results.map((name) => source.results[name]) };
  const key = results.length > 1 ? { orient: "top", title: null, labelLimit: 260, columns: 1 } : null;
  const shape = { ...kinds, legend: key };
  const layer = [
    { transform: [{ filter: "datum.caveats" }], mark: { type: "point", size: 130, strokeWidth: 0.8, color: "#222222", aria: false }, encoding },
    { mark: { type: "point", filled: true, size: 30, opacity: 0.9 }, encoding: { ...encoding, color, shape, tooltip: { field: "tip" } } },
  ];
  if (!source.sampled.length && (!isText || x === "month")) {
    const parts = { color, detail: { field: "series" }, strokeDash: { ...kinds, legend: null } };
    const order = isText ? {} : { order: { field: "order", type: "quantitative" } };
    const mark = { type: "line", strokeWidth: 1.5, invalid: "break-paths-show-domains" };
    layer.unshift({ mark, encoding: { ...encoding, ...parts, ...order } });
  }
  return {
    data: { values: pointsOf(picked, rows).filter((point) => point.x !== null) },
    transform: [{ calculate: "''", as: "panel" }],
    facet: { field: "panel", header: null },
    columns: 1,
    spec: { layer, width: 680, height: 320 },
    config: looks.config,
  };
}

function remarks({ source, view, results, x, overlay }, rows) {
  const placed = rows.filter((row) => row[x] !== null);
  const lacking = placed.filter((row) => results.some((name) => row[name] === null)).length;
  const unplaced = rows.length - placed.length;
  const hidden = source.sampled.filter((name) => name !== x && name !== overlay);
  return [
    lacking && `${lacking} of these ${placed.length} rows lack a value.`,
    unplaced && `${unplaced} more have no ${x}${x in nulls ? ` (${nulls[x]})` : ""}, and are not drawn.`,
    hidden.length && `The points also differ in ${hidden.map((name) => view.symbols[name]).join(", ")}.`,
    rows.some((row) => row.caveats) && "Ringed points have caveats.",
    source.left_out,
  ].filter(Boolean).join(" ");
}

function explore() {
  const root = document.getElementById("explorer");
  const holder = root.querySelector(".content");
  const picked = choices();
  const { source, view, results, x, overlay } = picked;
  const held = Object.keys(view.selectors).filter((name) => name !== source.leaders[x] && name !== overlay);
  const { selectors, rows } = slice(view, held);
  showSelectors(root.querySelector(".held"), view, selectors);
  if (!isNew(explorer, source.table, results, x, overlay, selectors, room())) return;
  root.querySelector(".left-out").textContent = remarks(picked, rows);
  return draw(explorer, holder, explorerSpec(picked, rows));
}
