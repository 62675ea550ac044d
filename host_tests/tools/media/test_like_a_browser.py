"""Each file is read by us and by Chromium, on a black page, and the two must agree."""

import base64
import shutil
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from backlit_tools.media.dimming.sampling import LINEAR
from backlit_tools.media.pictures import open_source
from rigs import media_files
from rigs.media_files import chunk, png, png_rows, video, yuv_frame

pytestmark = pytest.mark.slow

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
PAGE = """<script>
function onBlack(picture, width, height) {
  const canvas = new OffscreenCanvas(width, height).getContext("2d");
  canvas.fillRect(0, 0, width, height);
  canvas.drawImage(picture, 0, 0, width, height);
  const bytes = canvas.getImageData(0, 0, width, height).data;
  return [height, width, btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""))];
}
const event = (element, name) => new Promise((resolve, reject) => {
  element.addEventListener(name, resolve);
  element.onerror = () => reject(element.error?.message);
});
async function picture(src) {
  const image = Object.assign(new Image(), { src });
  await image.decode();
  return [[onBlack(image, image.naturalWidth, image.naturalHeight), 1]];
}
async function animation(src) {
  const response = await fetch(src), frames = [];
  const type = "image/" + src.split(".").pop();
  const decoder = new ImageDecoder({ type, data: await response.arrayBuffer() });
  await decoder.tracks.ready;
  for (let frameIndex = 0; frameIndex < decoder.tracks.selectedTrack.frameCount; frameIndex++) {
    const { image } = await decoder.decode({ frameIndex });
    frames.push([onBlack(image, image.displayWidth, image.displayHeight), image.duration / 1e6]);
    image.close();
  }
  return frames;
}
async function film(src, times) {
  const video = Object.assign(document.createElement("video"), { src }), frames = [];
  await event(video, "loadeddata");
  for (const time of times) {
    const presented = new Promise((resolve) => video.requestVideoFrameCallback(resolve));
    video.currentTime = time;
    await Promise.all([event(video, "seeked"), presented]);
    frames.push([onBlack(video, video.videoWidth, video.videoHeight), video.duration]);
  }
  return frames;
}
</script>"""
ADOBE_RGB = [(0.6097, 0.3111, 0.0195), (0.2053, 0.6257, 0.0609), (0.1492, 0.0632, 0.7446)]
# Y, U and V of eight patches, which stay within RGB under every matrix and range.
PATCHES = np.array([
    [[40, 90, 110, 150], [100, 130, 170, 225]],
    [[128, 100, 170, 90], [110, 150, 100, 128]],
    [[128, 190, 110, 100], [90, 170, 140, 128]],
])  # fmt: skip


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """Calls one of the page's functions on a file, and gives its pictures and times."""
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("no Chromium is on PATH; install it to compare pictures with it")
    (page := tmp_path_factory.mktemp("browser") / "page.html").write_text(PAGE)
    flags = ["--disable-gpu", "--disable-background-networking", "--allow-file-access-from-files"]
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=program, args=flags).new_page()
        tab.goto(page.as_uri())

        def show(function, path, *times):
            shown = tab.evaluate(
                f"([src, times]) => {function}(src, times)", [path.as_uri(), times]
            )
            return [
                (np.frombuffer(base64.b64decode(text), "u1").reshape(*size, 4)[..., :3], seconds)
                for (*size, text), seconds in shown
            ]

        yield show


def assert_alike(ours, theirs, within):
    assert ours.shape == theirs.shape
    worst = float(np.abs(ours.astype(float) - theirs).max())
    assert worst <= within


def patches(rgb, rows=2, columns=4):
    """The middle of each."""
    height, width = rgb.shape[0] // rows, rgb.shape[1] // columns
    return rgb[height // 2 :: height, width // 2 :: width]


def patch_frame(values=PATCHES, side=16, pixel_format="yuv420p"):
    return yuv_frame(values.repeat(side, 1).repeat(side, 2), pixel_format)


def first_frames(browser, path):
    return next(iter(open_source(path))).rgb, browser("film", path, 0.01)[0][0]


ANIMATIONS = {
    **{f"{seed}.gif": (media_files.gif, seed) for seed in range(4)},
    **{f"{seed}.webp": (media_files.webp, seed) for seed in range(2)},
    **{
        f"type {colour_type}, {bits} bits, poster {poster}.png":
            (media_files.apng, colour_type + poster, colour_type, bits, poster)
        for colour_type, bits in [(0, 8), (0, 16), (2, 8), (2, 16), (3, 8), (4, 8), (6, 8), (6, 16)]
        for poster in (False, True)
    },
}  # fmt: skip


@pytest.mark.parametrize("name", ANIMATIONS)
def test_every_way_to_dispose_of_a_frame_and_blend_the_next(browser, tmp_path, name):
    write, *arguments = ANIMATIONS[name]
    (path := tmp_path / name).write_bytes(write(*arguments))
    theirs = browser("animation", path)
    assert len(theirs) == 40
    for frame, (rgb, seconds) in zip(open_source(path), theirs, strict=True):
        assert_alike(frame.rgb, rgb, within=3)
        # This decoder gives the times as stored. Only a page slows the shortest ones.
        assert frame.seconds == pytest.approx(seconds if seconds > 0.01 else 0.1)


def noise(mode):
    """Mild colours: Chromium clips those beyond sRGB only after it has applied their alpha."""
    pixels = np.random.default_rng(0).integers(120, 190, (6, 10, 4), np.uint8)
    return Image.fromarray(pixels, "RGBA").convert(mode)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "avif"])
def test_orientation(browser, tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    noise("RGB").save(path := tmp_path / f"a.{suffix}", exif=exif, subsampling="4:4:4")
    assert_alike(next(iter(open_source(path))).rgb, browser("picture", path)[0][0], within=2)


@pytest.mark.parametrize(
    ("mode", "suffix", "profile"),
    [
        *((mode, "png", (2.2, ADOBE_RGB)) for mode in ("RGB", "RGBA", "P")),
        *(("RGB", suffix, (1.8, ADOBE_RGB)) for suffix in ("jpg", "webp", "avif")),
        ("L", "png", (1.0,)),
        ("LA", "png", (1.8,)),
        ("RGB", "png", b"broken"),
        ("CMYK", "jpg", None),
    ],
)
def test_colour_profiles(browser, tmp_path, mode, suffix, profile):
    profile = media_files.icc_profile(*profile) if isinstance(profile, tuple) else profile
    path = tmp_path / f"a.{suffix}"
    noise(mode).save(path, icc_profile=profile, subsampling="4:4:4", lossless=True)
    ours, theirs = next(iter(open_source(path))).rgb, browser("picture", path)[0][0]
    assert_alike(255 * LINEAR[ours], 255 * LINEAR[theirs], within=4)


@pytest.mark.parametrize(
    ("colour_type", "bits", "chunks"),
    [
        *((colour_type, 16, b"") for colour_type in (0, 2, 4, 6)),
        (0, 16, chunk(b"tRNS", b"\x80\x80")),
        (2, 16, chunk(b"tRNS", b"\x80\x80" * 3)),
        (2, 8, chunk(b"gAMA", (100_000).to_bytes(4))),
        (2, 8, chunk(b"gAMA", (45_455).to_bytes(4))),
        (2, 8, chunk(b"cICP", bytes([12, 13, 0, 1]))),
    ],
)
def test_deep_and_tagged_pngs(browser, tmp_path, colour_type, bits, chunks):
    rows = chunk(b"IDAT", png_rows(0, colour_type=colour_type, bits=bits))
    (path := tmp_path / "a.png").write_bytes(png(chunks, rows, colour_type=colour_type, bits=bits))
    assert_alike(next(iter(open_source(path))).rgb, browser("picture", path)[0][0], within=3)


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("pixel_aspect", [Fraction(1), Fraction(3, 2), Fraction(1, 2)])
def test_a_videos_shape_and_way_up(browser, tmp_path, degrees, mirrored, pixel_aspect):
    path = video(
        tmp_path / "a.mp4",
        [patch_frame()] * 2,
        prepare=lambda stream: stream.set_display_rotation(degrees, hflip=mirrored),
        sample_aspect_ratio=pixel_aspect,
    )
    ours, theirs = first_frames(browser, path)
    assert ours.shape == theirs.shape
    grid = (4, 2) if degrees % 180 else (2, 4)
    assert_alike(patches(ours, *grid), patches(theirs, *grid), within=4)


@pytest.mark.parametrize("color_range", [1, 2])
@pytest.mark.parametrize(("matrix", "primaries"), [(1, 1), (6, 1), (9, 9), (1, 12)])
@pytest.mark.parametrize("bits", [8, 10])
def test_a_videos_range_matrix_and_gamut(browser, tmp_path, color_range, matrix, primaries, bits):
    frame = patch_frame(PATCHES << bits - 8, 16, "yuv420p" if bits == 8 else "yuv420p10le")
    tags = {"colorspace": matrix, "color_primaries": primaries, "color_range": color_range}
    path = video(tmp_path / "a.mp4", [frame] * 2, color_trc=13, **tags)
    ours, theirs = (255 * LINEAR[patches(rgb)] for rgb in first_frames(browser, path))
    assert_alike(ours, theirs, within=13)  # Chromium makes blues a little weak


@pytest.mark.parametrize("side", [16, 360])
def test_a_video_without_tags_goes_by_its_size(browser, tmp_path, side):
    path = video(tmp_path / "a.mp4", [patch_frame(side=side)] * 2)
    assert_alike(*map(patches, first_frames(browser, path)), within=6)


@pytest.mark.parametrize("codec", ["libvpx", "libvpx-vp9"])
def test_a_videos_transparency(browser, tmp_path, codec):
    alpha = [[[0, 255, 128, 255], [255, 0, 64, 0]]]
    frame = patch_frame(np.concatenate([PATCHES, alpha]), 16, "yuva420p")
    path = video(tmp_path / "a.webm", [frame] * 2, codec=codec, bit_rate=10**6)
    assert_alike(*map(patches, first_frames(browser, path)), within=6)


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_videos_timing(browser, tmp_path, suffix):
    frames = [patch_frame(np.roll(PATCHES, index, 2)) for index in range(4)]
    path = video(tmp_path / f"a.{suffix}", frames, ends_ms=[40, 500, 520, 3520])
    ours = list(open_source(path))
    ends = np.cumsum([frame.seconds for frame in ours])
    theirs = browser("film", path, *(ends - 0.01).tolist())
    for frame, (rgb, duration) in zip(ours, theirs, strict=True):
        assert_alike(patches(frame.rgb), patches(rgb), within=4)
        assert ends[-1] == pytest.approx(duration) == 3.52


def pq(light):
    power = (light * 203 / 10_000) ** (2610 / 16384)
    return ((3424 + 77_216 * power) / (4096 + 76_544 * power)) ** (2523 / 32)


def hlg(light):
    shown = light * 0.203
    scene = shown * (shown @ [0.2627, 0.678, 0.0593])[..., None] ** (-0.2 / 1.2)
    bright = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene < 1 / 12, np.sqrt(3 * scene), bright)


@pytest.mark.parametrize(("transfer", "curve"), [(16, pq), (18, hlg)])
def test_hdr_keeps_its_hues_and_is_no_darker(browser, tmp_path, transfer, curve):
    """Tone curves differ among players. Light is in shares of white, with sRGB's colours."""
    light = np.array([[*np.eye(3), [1, 0.2, 0]], [[grey] * 3 for grey in (0.02, 0.18, 1, 4)]])
    to_bt2020 = [[0.6274, 0.0691, 0.0164], [0.3293, 0.9195, 0.088], [0.0433, 0.0114, 0.8956]]
    signal = curve(light @ to_bt2020)
    y = signal @ [0.2627, 0.678, 0.0593]
    u, v = (signal[..., 2] - y) / 1.8814, (signal[..., 0] - y) / 1.4746
    codes = np.rint([64 + 876 * y, 512 + 896 * u, 512 + 896 * v])
    tags = {"color_trc": transfer, "color_primaries": 9, "colorspace": 9, "color_range": 1}
    path = video(tmp_path / "a.mp4", [patch_frame(codes, 16, "yuv420p10le")] * 2, **tags)
    ours, theirs = (LINEAR[patches(rgb)] for rgb in first_frames(browser, path))
    hues = [rgb / rgb.max(axis=2, keepdims=True) for rgb in (ours, theirs)]
    assert np.abs(hues[0] - hues[1]).max() < 0.08
    assert (ours.max(axis=2) >= theirs.max(axis=2) - 0.01).all()
    assert ours[1, :, 1] == pytest.approx([0.02, 0.18, 0.77, 0.99], abs=0.015)
