"""`python -m bench.dimming`: the default method's quality and speed.

Exits 1 if a target is missed. A scene's own target is withdrawn where the error's convexity shows
that no levels at that power could reach it.
"""

import os

if __name__ == "__main__":  # before NumPy loads: the speed target is for one core
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")

import itertools
import statistics
import sys
import time

import numpy as np

from backlit_tools.media.dimming import methods, model, scenes
from backlit_tools.media.dimming.temporal import VideoDimmer

_GOOD_DB = 55
_LEAST_GAIN_DB = 2
_MEAN_GAIN_DB = 6
_TARGET_FPS = 60
_TIMED_FRAMES = 300


def quality_holds(stills: dict[str, np.ndarray]) -> bool:
    backlight = model.Backlight(12, 8)
    print("1280 x 720 on 12 x 8 zones: PSNR in dB / saving\n")
    print("| Scene | average | error-correction | maximum + 0.05 | spread | Gain |")
    print("|---" * 6 + "|")
    gains, misses, withdrawn = [], [], []
    for name, rgb in stills.items():
        candidates = (
            methods.zone_levels(rgb, backlight, "average"),
            methods.zone_levels(rgb, backlight, "error-correction"),
            np.minimum(methods.zone_levels(rgb, backlight, "maximum") + 0.05, 1),
            methods.zone_levels(rgb, backlight),
        )
        results = [model.measure(rgb, levels, backlight) for levels in candidates]
        baseline, ours = results[-2:]
        gain = ours.psnr_db - baseline.psnr_db
        contested = baseline.psnr_db < _GOOD_DB
        cells = [f"{result.psnr_db:.1f} / {result.saving:.1%}" for result in results]
        print("| " + " | ".join([name, *cells, f"{gain:+.1f}" if contested else "-"]) + " |")
        if ours.saving <= baseline.saving or not (contested or ours.psnr_db > _GOOD_DB):
            misses.append(f"{name}: too much power, or under {_GOOD_DB} dB")
        if contested:
            gains.append(gain)
        if contested and gain < _LEAST_GAIN_DB:
            budget = float(candidates[-2].sum())
            limit = model.psnr_limit_db(rgb, candidates[-1], backlight, budget) - baseline.psnr_db
            if limit < _LEAST_GAIN_DB:
                withdrawn.append(f"{name}: {gain:+.2f} dB, and the bound is {limit:+.2f} dB")
            else:
                misses.append(f"{name}: {gain:+.2f} dB, under {_LEAST_GAIN_DB} dB")
    mean = statistics.mean(gains)
    print(f"\nMean gain where maximum + 0.05 is under {_GOOD_DB} dB: {mean:.1f} dB.", end=" ")
    print(f"Target of {_MEAN_GAIN_DB} {'met' if mean >= _MEAN_GAIN_DB else 'MISSED'}.")
    for scene in withdrawn:
        print(f"No target of {_LEAST_GAIN_DB} dB on {scene}.")
    for miss in misses:
        print(f"MISSED on {miss}.")
    return not misses and mean >= _MEAN_GAIN_DB


def speed_holds(stills: dict[str, np.ndarray]) -> bool:
    print("\n1280 x 720 on 24 x 16 zones, temporal filter included: frames per second of CPU time")
    rates = {}
    for method in methods.METHODS:
        dimmer = VideoDimmer(model.Backlight(24, 16), method)
        start = time.process_time()
        for rgb in itertools.islice(itertools.cycle(stills.values()), _TIMED_FRAMES):
            dimmer.levels(rgb, 1 / _TARGET_FPS)
        rates[method] = _TIMED_FRAMES / (time.process_time() - start)
        print(f"  {method:17}{rates[method]:5.0f}")
    holds = min(rates.values()) >= _TARGET_FPS
    print(f"Target of {_TARGET_FPS} {'met' if holds else 'MISSED'}.")
    return holds


if __name__ == "__main__":
    pictures = dict(scenes.stills())
    sys.exit(0 if all([quality_holds(pictures), speed_holds(pictures)]) else 1)
