// The live panel. A large one comes in several pieces.
// It follows the brightness only loosely, to stay legible.

let picture, pictureAt = 0;

export async function look(ask, { width, height, color }) {
  const response = await ask(`/pixels?${pictureAt}`);
  const [bits, light] = response.headers.get("Picture").split(" ").map(Number);
  const piece = new Uint8Array(await response.arrayBuffer());
  const depth = color ? 3 : 1;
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
  for (const canvas of document.querySelectorAll("canvas")) canvas.getContext("2d").putImageData(image, 0, 0);
}
