// The page. It has one request under way at a time, which is all that a Pico W has room for.
// Whatever the board says goes into the page as text, never as markup.

import * as words from "./words.js";

const PAUSE_MS = 100, STATUS_MS = 2000, PATIENCE_MS = 4000, SAID_MS = 4000;
// A status has these settings only once one of them has been set.
const STROBE = { strobe: 1, strobe_start: 0.1, strobe_sweep: 0.6 };
const INKS = { "The usual": "", Red: "#ff3020", Amber: "#ffa000", Green: "#20e040", Blue: "#2080ff" };
const $ = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
const [main] = all("main"), sliders = all("[type=range]");
// The commands that wait, by their control: a later one replaces an earlier.
const waiting = new Map();
let board, boardText, status, names, picture, pictureAt, statusDue, saidTimer, isTyping;
let commandMs = 0, wake = () => {};

function write(id, text) {
  if ($(id).textContent != text) $(id).textContent = text;
}

// Left alone while it is the same, or a screen reader would read it out again.
function fill(id, children) {
  if ($(id).textContent != children.map((each) => each.textContent).join("")) $(id).replaceChildren(...children);
}

function say(text) {
  write("said", text);
  clearTimeout(saidTimer);
  saidTimer = setTimeout(write, SAID_MS, "said", "");
}

function send(key, command, done) {
  waiting.set(key, [command, done]);
  if (performance.now() - commandMs > PAUSE_MS) wake();
}

const set = (key, value, done) => send(key, { set: { [key]: value } }, done);

async function ask(path, command) {
  const options = command && { method: "POST", body: JSON.stringify(command) };
  // The origin lacks the password that the page's own address may hold.
  const response = await fetch(location.origin + path, { signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  if (response.status == 401 || !(response.ok || command)) throw response;
  return response;
}

function build() {
  const { width, height, color } = status.panel;
  names = board.scenes.map(words.sceneName);
  $("screen").style.cssText = `--w:${width};--h:${height}`;
  $("screen").className = width > 96 ? "dense" : "";
  for (const canvas of all("canvas")) Object.assign(canvas, { width, height });
  all(".chips")[0].replaceChildren(...["Auto", ...names].map((name, at) => {
    const onchange = () => set("scene", at ? at - 1 : "auto");
    return make("label", {}, make("input", { type: "radio", name: "scene", onchange }), name);
  }));
  $("icon").length = 1;
  $("icon").append(...board.icons.map((name) => new Option(name, name)));
  $("icon").hidden = !board.icons.length;
  $("inks").hidden = !color;
  $("strobing").hidden = !board.strobe;
}

function showSlider(slider) {
  const least = +slider.min, text = `${slider.value}%`;
  slider.style.setProperty("--at", (slider.value - least) / (100 - least));
  slider.ariaValueText = slider.labels[0].lastChild.textContent = text;
}

function show() {
  const { settings, scenes, night, time } = status;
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
  // The controls are ahead of the board.
  if (waiting.size) return;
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
  if (hasText && !isTyping) $("text").value = scenes.text;
}

// A large panel comes in several pieces. The picture follows the brightness only loosely, to stay legible.
async function look() {
  const response = await ask(`/pixels?${pictureAt}`);
  const [bits, light] = response.headers.get("Picture").split(" ").map(Number);
  const piece = new Uint8Array(await response.arrayBuffer());
  const { width, height, color } = status.panel, depth = color ? 3 : 1;
  const size = (width * height * depth * bits) / 8;
  if (picture?.length != size) picture = new Uint8Array(size);
  if (pictureAt < size) picture.set(piece.subarray(0, size - pictureAt), pictureAt);
  pictureAt += piece.length;
  if (pictureAt < size && piece.length) return;
  pictureAt = 0;
  const levels = bits > 8 ? new Uint16Array(picture.buffer) : picture;
  const image = new ImageData(width, height), gain = (light / 65536) ** 0.15;
  const tint = color ? [1, 1, 1] : [1, 0.95, 0.85];
  for (let at = 0; at < width * height; at++) {
    for (const hue of [0, 1, 2]) {
      const level = levels[at * depth + (hue % depth)];
      const seen = bits > 8 ? (level / 65535) ** 0.45 : level / 255;
      image.data[4 * at + hue] = 20 + 235 * seen * gain * tint[hue];
    }
    image.data[4 * at + 3] = 255;
  }
  for (const canvas of all("canvas")) canvas.getContext("2d").putImageData(image, 0, 0);
}

async function turn() {
  if (!board) [board, statusDue, pictureAt] = [await (await ask("/board")).json(), 0, 0];
  if (status && !waiting.size && performance.now() < statusDue) return look();
  // An empty "set" gives the status without the garbage collection that a GET costs the board.
  const [[key, [command, done]] = [0, [{ set: {} }]]] = waiting;
  waiting.delete(key);
  commandMs = performance.now();
  const answer = await (await ask("/api", command)).json();
  statusDue = performance.now() + (key || answer.error ? 3 * PAUSE_MS : STATUS_MS);
  if (answer.error) return key && say(answer.error);
  status = answer;
  const text = JSON.stringify([board, status.panel]);
  if (text != boardText) build();
  boardText = text;
  done?.();
  show();
  main.hidden = main.inert = false;
  write("away", "");
}

async function run() {
  for (;;) {
    let pauseMs = PAUSE_MS;
    try {
      if (!document.hidden || waiting.size) await turn();
    } catch (error) {
      // What was asked for is dropped: it would be a surprise whenever the board came back.
      waiting.clear();
      [board, main.inert, pauseMs] = [null, true, 1000];
      if (error.status == 401) return write("away", "The password is wrong. Reload the page to try again.");
      write("away", "The board is out of reach. Trying again…");
    }
    await new Promise((resolve) => setTimeout((wake = resolve), pauseMs));
  }
}

for (const id of ["on", "night"]) $(id).onchange = () => set(id, $(id).checked);
for (const slider of sliders) {
  slider.oninput = () => {
    showSlider(slider);
    set(slider.id, slider.value / 100);
  };
}
for (const [name, value] of Object.entries(INKS)) {
  const ink = make("input", { type: "radio", name: "ink", value, ariaLabel: name, checked: !value });
  ink.style.background = value || "#fff";
  $("inks").append(ink);
}
$("text").oninput = () => (isTyping = true);
$("writing").onsubmit = (event) => {
  event.preventDefault();
  set("text", $("text").value.normalize(), () => {
    isTyping = false;
    say("The text is set");
  });
};
$("notifying").onsubmit = (event) => {
  event.preventDefault();
  const notify = { text: $("notice").value.normalize(), color: all("#inks :checked")[0].value || undefined, icon: $("icon").value || undefined };
  send("notify", { notify }, () => {
    $("notice").value = "";
    say(status.settings.on ? "The notice is sent" : "The notice is sent, but the light is off");
  });
};
$("sync").onclick = () => set("time", Date.now(), () => say("The clock is set"));
$("clear").onclick = () => send("clear", { clear_faults: true }, () => say("The faults are cleared"));
run();
