"""What a board file's scenes need loaded, and the parts that play them. It is unloaded after."""

from backlit_controller.features.scenes import kind_of

if False:  # for the type checker
    from backlit_controller.protocols import Host, Part, Section

_HERE = "backlit_controller.features.scenes."


def layers(config: "Section") -> "list[Section]":
    """The scenes, and what is behind them."""
    return config["scenes"] + [entry["behind"] for entry in config["scenes"] if "behind" in entry]


def notice_style(config: "Section") -> "Section":
    panel = config["panel"]
    font, white = "small" if panel["height"] >= 7 else "tiny", 0xFFFFFF if panel["color"] else 255
    return config.get("notices") or {"font": font, "color": white}


def imports(config: "Section") -> "list[str]":
    """Only what its scenes use. Each comes after those that it imports."""
    fonts = {notice_style(config)["font"]} if config["panel"]["height"] >= 5 else set()
    names, own = [], ["playlist", "stage"]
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
    for font in fonts:
        if font == "digits":
            own.append(font)
        elif "." in font:
            names.append("backlit.fonts.file")
        else:
            for ending in [""] + ["_" + name for name in config.get("alphabets", ())]:
                names.append("backlit.fonts." + font + ending)
    own += ["icon"] * ("icons" in config) + ["lines", "sign", "notices"] * bool(fonts)
    return names + [_HERE + name for name in own + ["player"]]


def script_files(config: "Section") -> "list[str]":
    paths = [entry.get("script") or entry.get("effect", "") for entry in layers(config)]
    return [path for path in paths if "." in path]


def parts(host: "Host") -> "list[Part]":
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
    if config["panel"]["height"] >= 5:
        from backlit_controller.features.scenes.notices import Notices

        notices = Notices(host, stage, notice_style(config))
        made.append(notices)
    if "next" in config["controller"]:
        made.append(Button(config["controller"]["next"], playlist, settings))
    made.append(Player(host, playlist, stage, values, notices))
    host.light.has_painter = True
    return made
