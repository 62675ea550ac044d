// Puts a status into the page. Whatever the board says goes in as text, never as markup.

import * as words from "./words.js";

// A status has these settings only once one of them has been set.
const STROBE = { strobe: 1, strobe_start: 0.1, strobe_sweep: 0.6 };
const INKS = { "The usual": "", Red: "#ff3020", Amber: "#ffa000", Green: "#20e040", Blue: "#2080ff" };
export const $ = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
export const sliders = all("[type=range]");
let names;

export function write(id, text) {
  if ($(id).textContent != text) $(id).textContent = text;
}

// Left alone while it is the same, or a screen reader would read it out again.
function fill(id, children) {
  if ($(id).textContent != children.map((each) => each.textContent).join("")) $(id).replaceChildren(...children);
}

export function build(board, status, choose) {
  const { width, height, color } = status.panel;
  names = board.scenes.map(words.sceneName);
  $("screen").style.cssText = `--w:${width};--h:${height}`;
  $("screen").className = width > 96 ? "dense" : "";
  for (const canvas of all("canvas")) Object.assign(canvas, { width, height });
  all(".chips")[0].replaceChildren(...["Auto", ...names].map((name, at) => {
    const onchange = () => choose(at ? at - 1 : "auto");
    return make("label", {}, make("input", { type: "radio", name: "scene", onchange }), name);
  }));
  $("icon").length = 1;
  $("icon").append(...board.icons.map((name) => new Option(name, name)));
  $("icon").hidden = !board.icons.length;
  $("inks").hidden = !color;
  $("strobing").hidden = !board.strobe;
}

export function showSlider(slider) {
  const least = +slider.min, text = `${slider.value}%`;
  slider.style.setProperty("--at", (slider.value - least) / (100 - least));
  slider.ariaValueText = slider.labels[0].lastChild.textContent = text;
}

export function show(status) {
  const { scenes, night, time } = status;
  write("name", (document.title = status.name));
  write("doing", words.doing(status, names));
  write("pulse", words.pulse(status));
  fill("problems", words.problems(status).map((text) => make("li", {}, text)));
  fill("facts", words.facts(status).flatMap(([name, value]) => [make("dt", {}, name), make("dd", {}, value)]));
  if (night) write("hours", `${night.from} to ${night.to}, at ${words.percent(night.brightness)}`);
  if (time) write("time", time.local?.slice(0, 16) ?? "Not set");
  const hasText = scenes?.text != null, hasNotices = scenes && status.panel.height > 4;
  const has = {
    scenes, writing: hasText, notifying: hasNotices, words: hasText || hasNotices,
    nights: night, clock: time, times: night || time, clear: status.faults.length,
  };
  for (const id in has) $(id).hidden = !has[id];
}

export function showControls({ settings, scenes, night }) {
  $("on").checked = settings.on;
  $("night").checked = night?.active;
  for (const slider of sliders) {
    slider.value = 100 * (settings[slider.id] ?? STROBE[slider.id]);
    showSlider(slider);
  }
  all(".chips label").forEach((chip, at) => {
    chip.firstChild.checked = at - 1 == (scenes?.held ?? -1);
    chip.ariaCurrent = at - 1 == scenes?.index && scenes.held == null ? "true" : null;
  });
}

for (const [name, value] of Object.entries(INKS)) {
  const ink = make("input", { type: "radio", name: "ink", value, ariaLabel: name, checked: !value });
  ink.style.background = value || "#fff";
  $("inks").append(ink);
}
