// A chart of panels is laid out again for the room that it has, so that its text keeps its size.

const AXIS_ROOM = 72;
const NARROWEST_PANEL = 230;
const PHONE = 520;

function wrapped(lines, letters) {
  const words = new RegExp(`\\S.{0,${letters}}(?=\\s|$)|\\S+`, "g");
  return [lines].flat().flatMap((line) => line.match(words) ?? []);
}

function fitted(spec, room) {
  if (!spec.facet?.field || typeof spec.spec.width !== "number") return spec;
  const isPhone = room < PHONE;
  const fitting = Math.max(1, Math.floor(room / (NARROWEST_PANEL + AXIS_ROOM)));
  const columns = Math.min(spec.columns ?? fitting, fitting);
  const widest = columns < spec.columns ? 460 : spec.spec.width;
  const width = Math.min(widest, Math.floor((room - 20) / columns) - AXIS_ROOM);
  const legend = isPhone ? { columns: 2 } : {};
  const layout = isPhone ? { layout: { top: { direction: "vertical", margin: 6 } } } : {};
  const config = { ...spec.config, legend: { ...spec.config?.legend, ...legend, ...layout } };
  const result = { ...spec, columns, config, spec: { ...spec.spec, width } };
  if (spec.title?.text) result.title = { ...spec.title, text: wrapped(spec.title.text, Math.floor(room / 5.4)) };
  return result;
}
