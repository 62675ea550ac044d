// Runs rp2350js for rp2350.py: node rp2350.js PACKAGE arm|riscv FLASH_FILE
// Each event is a line of JSON, and time stands still until its answer, a line of hex, has come.

const fs = require("fs");

const [packageFolder, coreArch, flashFile] = process.argv.slice(2);
const { RP2350, USBCDC, GPIOPinState } = require(packageFolder);
const TICK_NS = 1e6;

const mcu = new RP2350({ coreArch });
const answer = Buffer.alloc(4096);

function tell(...event) {
  fs.writeSync(1, JSON.stringify([Math.round(mcu.clock.nanos), ...event]) + "\n");
  let line = "";
  while (!line.endsWith("\n")) {
    const count = fs.readSync(0, answer);
    if (!count) process.exit(0);
    line += answer.toString("ascii", 0, count);
  }
  return Buffer.from(line.trim(), "hex");
}

// rp2350js lacks VRINTR, which round() compiles to. MicroPython leaves the mode at "ties to even".
const fpu = require(`${packageFolder}/dist/cjs/cortex-m33/execute-fpu.js`);
const { fpuExecute } = fpu;
fpu.fpuExecute = (core, first, second) => {
  if ((first & 0xffbf) !== 0xeeb6 || (second & 0x0fd0) !== 0x0a40) {
    return fpuExecute(core, first, second);
  }
  const value = core.regs.s[((second & 15) << 1) | ((second >> 5) & 1)];
  const rounded = Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
  core.regs.s[((second >> 12) << 1) | ((first >> 6) & 1)] = rounded;
  return 1;
};

const ignore = () => {};
mcu.logger = { debug: ignore, info: ignore, warn: ignore, error: console.error };
mcu.flash.set(fs.readFileSync(flashFile));
mcu.reset();
mcu.clkPeri = 48e6; // as MicroPython sets it

mcu.gpio.forEach((pin, number) =>
  pin.addListener((state) => {
    const level = { [GPIOPinState.Low]: 0, [GPIOPinState.High]: 1 }[state];
    tell("pin", number, level ?? null);
  }),
);

mcu.spi.forEach((spi, bus) => {
  let sent;
  const lastBit = mcu.clock.createAlarm(() =>
    spi.completeTransmit(tell("spi", bus, sent, Math.round(spi.clockFrequency))[0]),
  );
  spi.onTransmit = (byte) => {
    sent = byte;
    lastBit.schedule(8e9 / spi.clockFrequency);
  };
});

const port = new USBCDC(mcu.usbCtrl);
let printed = "";
port.onSerialData = (data) => (printed += Buffer.from(data).toString("hex"));

for (;;) {
  const tickNs = mcu.clock.nanos + TICK_NS;
  while (mcu.clock.nanos < tickNs) mcu.step();
  const typed = tell("console", printed);
  printed = "";
  typed.forEach((byte) => port.sendSerialByte(byte));
}
