// Talks to `backlit sim`. The page asks for everything, so a hidden or closed one costs nothing.

import { Board } from "./board.js";
import { byId, setText } from "./dom.js";
import { Lines } from "./lines.js";
import { Panel } from "./panel.js";
import { Readouts } from "./readouts.js";
import { Timing } from "./timing.js";

const LIGHT_MS = 25;
const PICTURE_MS = 50;
const PIXEL_ART_PX = 160;
const DRIVE_MS = 100;
const STATE_MS = 250;
const RETRY_MS = 1000;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const floats = ({ body }) => new Float32Array(body);
const json = ({ body }) => JSON.parse(new TextDecoder().decode(body));
let run = null;
let ended = false;

class Gone extends Error {}

async function ask(name, options) {
  let response, body;
  try {
    response = await fetch(`/api/${name}`, options);
    body = await response.arrayBuffer();
  } catch {
    throw new Gone();
  }
  run ??= response.headers.get("Run");
  if (response.status === 503 || run !== response.headers.get("Run")) throw new Gone();
  if (!response.ok) throw new Error(new TextDecoder().decode(body));
  return { body, headers: response.headers };
}

function notify(message) {
  setText("notice", message);
  byId("notice").hidden = false;
}

function fail(error) {
  if (error instanceof Gone) end("Ended", "The simulation has ended. This is the last that the page saw of it.");
  else notify(error.message);
}

async function end(life, message) {
  if (ended) return;
  ended = true;
  document.body.classList.add("ended");
  for (const control of document.querySelectorAll(".controls")) control.disabled = true;
  setText("life", life, "bad");
  notify(message);
  const isNextRun = ({ ok, headers }) => ok && headers.get("Run") !== run;
  do await sleep(RETRY_MS);
  while (document.hidden || !(await fetch("/").then(isNextRun, () => false)));
  location.reload();
}

async function every(ms, work) {
  while (!ended) {
    const rest = sleep(ms);
    if (!document.hidden) await work().catch(fail);
    await rest;
  }
}

// Actions go out in order. A state that was read before the last one landed would undo it on screen.
let actions = Promise.resolve();
let waiting = 0;
let sent = 0;

function act(name, request) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) };
  options.keepalive = name === "button"; // a closing page still has to let go
  if (!ended) byId("notice").hidden = true;
  waiting++;
  sent++;
  actions = actions.then(async () => {
    if (!ended) await ask(name, options).catch(fail);
    if (!--waiting && !ended) await showState().catch(fail);
  });
}

async function showState() {
  const before = waiting ? null : sent;
  const state = json(await ask("state"));
  if (state.failure) end("Program failed", `The program failed: ${state.failure}`);
  if (ended || before !== sent) return;
  panel.showState(state);
  readouts.show(state);
  lines.show(state);
  timing.show(state);
}

let newestPicture = "0";
let shownPicture = "0";

async function showLight() {
  const response = await ask("light");
  newestPicture = response.headers.get("Picture");
  panel.showLight(floats(response));
}

async function showPicture() {
  if (shownPicture === newestPicture) return;
  shownPicture = newestPicture;
  const bitmap = await createImageBitmap(new Blob([(await ask("picture")).body]));
  const canvas = Object.assign(byId("picture"), { width: bitmap.width, height: bitmap.height });
  canvas.getContext("2d").drawImage(bitmap, 0, 0);
  canvas.classList.toggle("pixel-art", Math.max(bitmap.width, bitmap.height) <= PIXEL_ART_PX);
  bitmap.close();
  byId("source").hidden = false;
}

async function showDrive() {
  if (panel.pointed !== null) panel.showDrive(floats(await ask("drive")));
}

let panel, readouts, lines, timing;
try {
  const board = new Board(json(await ask("board")));
  panel = new Panel(board, act);
  readouts = new Readouts(board, act, (pixels) => panel.highlight(pixels));
  lines = new Lines(board, act);
  timing = new Timing(board, (pixels) => panel.highlight(pixels));
  every(LIGHT_MS, showLight);
  every(PICTURE_MS, showPicture);
  every(STATE_MS, showState);
  every(DRIVE_MS, showDrive);
} catch (error) {
  fail(error);
}
