from pathlib import Path

from host_sim import airframes


def text_of(name):
    return (Path(airframes.__file__).parent / f"{name}.toml").read_text()


def edited(folder, name, old, new):
    """The path of a built-in airframe's copy, with every `old` replaced."""
    assert old in text_of(name)
    path = folder / "mine.toml"
    path.write_text(text_of(name).replace(old, new))
    return path
