// Talks to the board, with one request under way at a time, from its own files on: the board
// keeps only three connections.

await import("./words.js");
const { $, all, build, show, showControls, showSlider, sliders, write } = await import("./view.js");
const { look } = await import("./picture.js");
await new Promise((onload) => {
  const sheet = { rel: "stylesheet", href: "page.css", onload, onerror: onload };
  document.head.append(Object.assign(document.createElement("link"), sheet));
});

const PAUSE_MS = 100, STATUS_MS = 2000, PATIENCE_MS = 4000, SAID_MS = 4000;
const [main] = all("main");
// The commands that wait, by their control: a later one replaces an earlier.
const waiting = new Map();
let board, boardText, status, statusDue, saidTimer, isTyping;
let commandMs = 0, wake = () => {};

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

async function turn() {
  if (!board) [board, statusDue] = [await (await ask("/board")).json(), 0];
  if (status && !waiting.size && performance.now() < statusDue) return look(ask, status.panel);
  // An empty "set" gives the status without the garbage collection that a GET costs the board.
  const [[key, [command, done]] = [0, [{ set: {} }]]] = waiting;
  waiting.delete(key);
  commandMs = performance.now();
  const answer = await (await ask("/api", command)).json();
  statusDue = performance.now() + (key || !answer.panel ? 3 * PAUSE_MS : STATUS_MS);
  if (answer.error) return key && say(answer.error);
  if (!answer.panel) return done?.(); // obeyed, with no heap for the status
  status = answer;
  const text = JSON.stringify([board, status.panel]);
  if (text != boardText) build(board, status, (scene) => set("scene", scene));
  boardText = text;
  done?.();
  show(status);
  // While commands wait, the controls are ahead of the board.
  if (!waiting.size) showControls(status);
  if (!waiting.size && !isTyping) $("text").value = status.scenes?.text ?? "";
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
