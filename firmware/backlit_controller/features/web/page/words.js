// A status in words.

const FAULTS = {
  overtemperature: "Too hot",
  switched_off: "Switched off until it works again",
  no_answer: "No answer",
  temperature_warning: "Getting hot",
  reset: "Lost its settings",
  no_vsync: "No VSYNC",
  converter: "Converter fault",
  fault_pin: "Fault pin active",
  short: "Shorted LED",
  open: "Open LED",
  ntc_open: "The temperature sensor or its wire is open",
  ntc_short: "The temperature sensor or its wire is shorted",
  knob_open: "The knob is ignored; check its GND",
  adjust_open: "The dimming line is ignored; check its wire",
  button_stuck: "The up button is stuck",
};
const PAUSES = { moving: "moving", slow: "under 50 Hz", unlocked: "one that the chips cannot follow" };

export const percent = (share) => `${+(100 * share).toPrecision(share < 0.1 ? 2 : 3)}%`;

export const sceneName = ([key, value], index) =>
  key == "clock" ? "Clock" : (!/clip|script/.test(key) && value.trim()) || `Scene ${index}`;

export function doing(status, names) {
  const { state, scenes } = status;
  if (!status.settings.on) return "Off";
  if (status.enabled === false) return "Dark: the enable line is inactive";
  if (state == "scenes") return scenes.notice ? `Notice: ${scenes.notice}` : `Showing ${names[scenes.index]}`;
  if (state == "dark") return status.inputs.zones ? "Dark: no zones are coming" : "Dark: waiting for a sender, or a brightness";
  return { stream: `Live from ${status.source}`, held: "Holding the last frame", fading: "Fading" }[state] ?? "Even light";
}

export function pulse({ strobe }) {
  if (!strobe || strobe.state == "off") return "Off. Under 100%, motion is clearer.";
  if (strobe.state == "paused") return `Paused while the rate is ${PAUSES[strobe.why]}.`;
  return `On, with ${percent((strobe.goal ?? strobe).light)} of the light.`;
}

function fault({ kind, chip, device, channel, x, y, color }, chips) {
  const place = [
    chip != null && `chip ${chip}`,
    device != null && chips[chip].devices > 1 && `device ${device + 1}`,
    channel != null && `channel ${channel}`,
    x != null && `${color ?? ""} at x ${x}, y ${y}`.trim(),
  ];
  return [FAULTS[kind] ?? kind, place.filter(Boolean).join(", ")].filter(Boolean).join(": ");
}

export const problems = (status) => [
  status.problem,
  status.time?.problem,
  status.derating < 1 && `Dimmed to ${percent(status.derating)}, to keep it cool`,
  ...(status.scenes?.failed ?? []).map(({ scene, why }) => `Scene ${scene} is skipped: ${why}`),
  ...status.faults.map((each) => fault(each, status.chips)),
  status.more_faults && `and ${status.more_faults} more`,
].filter(Boolean);

export const facts = (status) => Object.entries({
  Faults: `${status.faults.length + status.more_faults || "None"}`,
  Current: status.current_ma != null && `About ${Math.round(status.current_ma)} mA${status.limiting ? ", at its limit" : ""}`,
  Temperature: status.temperature_c != null && `${status.temperature_c.toFixed(1)} °C`,
  "Dimming line": status.adjust != null && percent(status.adjust),
  Frames: `${status.fps} a second`,
  VSYNC: status.follows && (status.input_hz ? `${status.input_hz} Hz` : "No input"),
  MQTT: status.mqtt && (status.mqtt.connected ? "Connected" : "Not connected"),
  Address: status.address,
  Version: status.version,
}).filter(([, value]) => value);
