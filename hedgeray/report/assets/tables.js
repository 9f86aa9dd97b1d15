// The tables of results. A column holds amounts or percentages, and never both.

function rounded(value, digits) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  const notation = size < 1e-4 || size >= 1e12 ? "scientific" : size >= 1e6 ? "compact" : "standard";
  const format = { minimumSignificantDigits: digits, maximumSignificantDigits: digits, notation };
  return value.toLocaleString("en", format).replace("-", "−");
}

// Five digits, but a count as it is, whole units up to a million, and more for a ratio such as r° that is near 1.
function digitsFor(value) {
  if (Number.isInteger(value) && Math.abs(value) < 1000) return String(Math.abs(value)).length;
  if (Math.abs(value - 1) < 0.01) return 7;
  return Math.abs(value) >= 1e5 && Math.abs(value) < 1e6 ? 6 : 5;
}

function percent(value, signDisplay) {
  const format = { style: "percent", minimumFractionDigits: 2, signDisplay };
  return value.toLocaleString("en", format).replace("-", "−");
}

function resultCell(row, name, changes) {
  if (!name) return element("td");
  const [from, to] = (changes[name] ?? []).map((column) => row[column]);
  const value = name in changes ? (from && to !== null ? to / from - 1 : null) : row[name];
  if (value === null) return element("td", { className: "undefined" }, "undefined");
  if (typeof value !== "number") return element("td", {}, value);
  if (name in changes) return element("td", { className: "change" }, percent(value, "exceptZero"));
  const error = row[`${name}_se`] ?? null;
  const isShare = shares.includes(name);
  const title = error === null ? "" : `± ${isShare ? percent(error) : rounded(error, 2)}`;
  return element("td", { title }, isShare ? percent(value) : rounded(value, digitsFor(value)));
}

function table({ headings, lines, changes }, view, rows) {
  const inputs = view.inputs.filter((name) => !(name in view.selectors));
  const varying = inputs.filter((name) => rows.some((row) => row[name] !== null));
  const doubts = [];
  if (rows.some((row) => row.status !== "ok")) doubts.push("status");
  if (rows.some((row) => row.caveats)) doubts.push("caveats");
  const shown = [...varying, ...doubts];
  const named = Object.keys(lines).length > 1;
  const head = [...shown.map((name) => view.symbols[name] ?? name), ...(named ? [""] : []), ...headings];
  const bodies = rows.map((row) => {
    const inputCells = shown.map((name) =>
      element("td", { rowSpan: Object.keys(lines).length }, plain(row[name], name).replaceAll(",", ", ")),
    );
    const printed = Object.entries(lines).map(([line, columns], place) =>
      element(
        "tr",
        {},
        ...(place === 0 ? inputCells : []),
        ...(named ? [element("td", { className: "words" }, line)] : []),
        ...columns.map((name) => resultCell(row, name, changes)),
      ),
    );
    return element("tbody", {}, ...printed);
  });
  const headRow = element("tr", {}, ...head.map((heading) => element("th", {}, heading)));
  return element("table", {}, element("thead", {}, headRow), ...bodies);
}
