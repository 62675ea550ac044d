// Text reaches the page only through these, as text nodes, so none of it can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function setText(id, text, className = "") {
  const target = byId(id);
  if (target.textContent !== text) target.textContent = text;
  target.className = className;
}

/** Fill `parent` with [text, class] lines. Unchanged ones stay, so that they can be selected. */
export function setLines(parent, tag, lines) {
  const key = JSON.stringify(lines);
  if (parent.shown === key) return;
  parent.shown = key;
  parent.replaceChildren(...lines.map(([text, className = ""]) => element(tag, { className }, text)));
}
