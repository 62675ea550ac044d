"""The dimming benchmark's verdicts: it must be able to fail."""

import numpy as np
import pytest

from backlit_tools.media.dimming import methods, scenes
from bench import dimming

SCENES = dict(scenes.stills(480, 272))


def verdict(capsys, stills):
    return dimming.quality_holds(stills), capsys.readouterr().out


def spoil(monkeypatch, scene):
    """On this scene the default method does hardly better than the baseline."""
    zone_levels = methods.zone_levels

    def spoilt(rgb, backlight, *method):
        if method or rgb is not SCENES[scene]:
            return zone_levels(rgb, backlight, *method)
        return np.minimum(zone_levels(rgb, backlight, "maximum") + 0.049, 1)

    monkeypatch.setattr(methods, "zone_levels", spoilt)


def test_the_bound_withdraws_a_target_whatever_the_scene_is_called(capsys):
    holds, out = verdict(capsys, {"a": SCENES["moon"], "b": SCENES["white letterbox"]})
    assert holds and "MISSED" not in out
    assert "No target of 2 dB on b:" in out and " on a:" not in out


def test_a_gain_that_the_bound_allows_is_still_required(capsys, monkeypatch):
    spoil(monkeypatch, "comet")
    holds, out = verdict(capsys, {name: SCENES[name] for name in ("moon", "comet")})
    assert not holds and "Target of 6 met" in out
    assert "MISSED on comet" in out and "under 2 dB" in out and "No target" not in out


def test_a_withdrawn_scene_still_counts_towards_the_mean(capsys):
    holds, out = verdict(capsys, {"b": SCENES["white letterbox"]})
    assert not holds and "Target of 6 MISSED" in out


@pytest.mark.parametrize(("fps", "holds"), [(1, True), (1_000_000, False)])
def test_the_speed_is_held_to_its_target(monkeypatch, fps, holds):
    monkeypatch.setattr(dimming, "_TARGET_FPS", fps)
    monkeypatch.setattr(dimming, "_TIMED_FRAMES", 3)
    assert dimming.speed_holds({"moon": SCENES["moon"]}) is holds
