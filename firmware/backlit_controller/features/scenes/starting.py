"""What a board file's scenes need loaded, and the parts that play them. It is unloaded after."""

from backlit_controller.features.scenes import kind_of

if False:  # for the type checker
    from backlit_controller.dead_man import DeadMan
    from backlit_controller.protocols import Host, Part, Section

_HERE = "backlit_controller.features.scenes."
_LEAST_ROWS = 5  # for a notice


def layers(config: "Section") -> "list[Section]":
    """The scenes, and what is behind them."""
    return config["scenes"] + [entry["behind"] for entry in config["scenes"] if "behind" in entry]


def notice_style(config: "Section") -> "Section":
    panel = config["panel"]
    font, white = "small" if panel["height"] >= 7 else "tiny", 0xFFFFFF if panel["color"] else 255
    return config.get("notices") or {"font": font, "color": white}


def _lettering(config: "Section", fonts: "set[str]") -> "list[str]":
    names = ["backlit.kernels.text", "backlit.fonts"]
    for font in fonts:
        if font == "digits":
            names.append(_HERE + font)
        elif "." in font:
            names.append("backlit.fonts.file")
        else:
            for ending in [""] + ["_" + name for name in config.get("alphabets", ())]:
                names.append("backlit.fonts." + font + ending)
    return names + [_HERE + "lines", _HERE + "sign"]


def notice_imports(config: "Section") -> "list[str]":
    """A board with no other lettering loads these at its first notice."""
    if config["panel"]["height"] < _LEAST_ROWS:
        return []
    return _lettering(config, {notice_style(config)["font"]})


def imports(config: "Section") -> "list[str]":
    """Only what its scenes use. Each comes after those that it imports."""
    names: list[str] = []
    fonts: set[str] = set()
    own = ["inks", "playlist", "stage"] + ["icon"] * ("icons" in config)
    for entry in layers(config):
        kind = kind_of(entry)
        names += entry.get("imports", ())
        if kind == "clip":
            names.append("backlit.clip")
        elif kind == "effect":
            names += ("backlit.colors", "backlit.kernels.shading", "backlit.effects")
            if "." in entry[kind]:
                own.append("script")
            else:
                names.append("backlit.effects." + entry[kind])
        elif kind == "script":
            names.append("backlit.panel.canvas")
            own += ("values", "script")
        else:
            fonts.update([entry["font"]] if "font" in entry else ("small", "tiny"))
            own += {"clock": ["clock"], "template": ["values"]}.get(kind, [])
            own += ["icon"] * ("icon" in entry)
    if "script" in own:
        names.append("backlit_controller.dead_man")
    if fonts or "icons" in config or "notices" in config:
        names += _lettering(config, fonts) + notice_imports(config)
    own += ["notices"] * (config["panel"]["height"] >= _LEAST_ROWS)
    return names + [_HERE + name for name in own + ["player"]]


def script_files(config: "Section") -> "list[str]":
    paths = [entry.get("script") or entry.get("effect", "") for entry in layers(config)]
    return [path for path in paths if "." in path]


def parts(host: "Host", dead_man: "DeadMan | None") -> "list[Part]":
    from backlit_controller.features.scenes.player import Button, Player
    from backlit_controller.features.scenes.playlist import Playlist
    from backlit_controller.features.scenes.stage import Stage

    config, settings = host.config, host.light.settings
    playlist = Playlist(config["scenes"], settings)
    made: list[Part] = []
    values = notices = None
    if any(["template" in entry or "script" in entry for entry in config["scenes"]]):
        from backlit_controller.features.scenes.values import Values

        values = Values()
        made.append(values)
    stage = Stage(host, playlist, values)
    stage.try_each()
    if config["panel"]["height"] >= _LEAST_ROWS:
        from backlit_controller.features.scenes.notices import Notices

        notices = Notices(host, stage, notice_style(config), " ".join(notice_imports(config)))
        made.append(notices)
    if "next" in config["controller"]:
        made.append(Button(config["controller"]["next"], playlist, settings))
    made.append(Player(host, playlist, stage, values, notices, dead_man))
    host.light.has_painter = True
    return made
