// Instructions that MicroPython uses, and that rp2350js lacks or decodes wrongly.

const SIO_GPIO_IN = 0x04;
const SIO_BANKS = { 0: 0x10, 4: 0x30, 8: SIO_GPIO_IN }; // by CRm: outputs, their enables, inputs
const [PUT, XOR, SET, CLEAR] = [0, 1, 2, 3];
const SIO_ALIASES = { [PUT]: 0, [SET]: 0x08, [CLEAR]: 0x10, [XOR]: 0x18 };

// VRINTR, which round() compiles to. MicroPython leaves the mode at "ties to even".
function roundFloat(core, first, second) {
  if ((first & 0xffbf) !== 0xeeb6 || (second & 0x0fd0) !== 0x0a40) return false;
  const value = core.regs.s[((second & 15) << 1) | ((second >> 5) & 1)];
  const rounded = Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
  core.regs.s[((second >> 12) << 1) | ((first >> 6) & 1)] = rounded;
  return true;
}

// The GPIO coprocessor, for the first 32 pins.
function accessGpio(core, first, second) {
  if (second & 0x0f00) return false;
  const { r } = core.regs;
  const bank = SIO_BANKS[second & 15];
  const isPair = (first & 0xffe0) === 0xec40; // MCRR or MRRC
  const operation = isPair ? (second >> 4) & 15 : (first >> 5) & 7;
  const [value, other] = [r[second >> 12], r[first & 15]];
  const write = (how, mask) => core.chip.sio.writeUint32(bank + SIO_ALIASES[how], mask, 0);
  if (first & 0x10) {
    r[second >> 12] = bank ? core.chip.sio.readUint32(bank, 0) : 0;
    if (isPair) r[first & 15] = 0;
  } else if (!bank) {
    // pins 32 to 47, which a Pico 2 has not
  } else if (operation < 4) {
    write(operation, value);
  } else if (operation === 4) {
    write(other & 1 ? SET : CLEAR, 1 << value);
  } else if (!isPair || other & 1) {
    write(operation - 4, 1 << value);
  }
  return true;
}

// A RISC-V jump clears bit 0 of its target, which the firmware can leave set.
function alignJumps({ prototype }) {
  const { fetchInstruction } = prototype;
  prototype.fetchInstruction = function () {
    this.pc -= this.pc & 1;
    return fetchInstruction.call(this);
  };
}

module.exports = (packageFolder) => {
  alignJumps(require(`${packageFolder}/dist/cjs/riscv/cpu.js`).CPU);
  for (const [file, name, execute] of [
    ["execute-fpu", "fpuExecute", roundFloat],
    ["coprocessor", "coprocessorExecute", accessGpio],
  ]) {
    const unit = require(`${packageFolder}/dist/cjs/cortex-m33/${file}.js`);
    const original = unit[name];
    unit[name] = (...instruction) => (execute(...instruction) ? 1 : original(...instruction));
  }
};
