"""A page of text, tables and matplotlib figures in one HTML file. All text is escaped."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from host_sim.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH_IN = 5.0  # of a figure whose text can still be read on a phone

_STYLE = {
    "font.size": 10,
    "text.parse_math": False,  # names may hold dollar signs
    "svg.fonttype": "none",
    "svg.hashsalt": "tiltbody",  # the same figure gives the same bytes
    "axes.grid": True,
    "axes.titley": 1.0,  # finding room for a title is slow, even with none
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.3,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 9,
}
_CSS = """
body{font:16px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:1120px;
margin:auto;padding:12px 16px 48px;overflow-wrap:anywhere}
h1{font-size:1.5em}h2{font-size:1.2em;margin:1.6em 0 .4em;border-bottom:1px solid #ccd}
p{margin:.4em 0;max-width:50em}
.table{max-height:32em;overflow:auto}table{border-collapse:collapse}
th,td{text-align:left;vertical-align:top;padding:2px 16px 2px 0}th{white-space:nowrap}
.figures{display:grid;gap:16px 32px;
grid-template-columns:repeat(auto-fill,minmax(min(100%,420px),1fr))}
figure{margin:0}figcaption{font-weight:600}img{width:100%;display:block}
.key{white-space:nowrap;margin-right:1em;display:inline-block}
.key i{display:inline-block;width:1em;height:1em;margin-right:.3em;vertical-align:-2px;
border:1px solid #aab}
"""
# XML refuses these, and a browser then shows no picture at all.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw and save figures inside this. It overrides the user's own matplotlib settings."""
    import matplotlib.style  # slow, and not every page needs it

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        yield


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


class Page:
    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def key(self, colours: dict[str, str]) -> None:
        """A swatch for each name."""
        swatches = (
            f'<span class="key"><i style="background:{escape(colour)}"></i>{escape(name)}</span>'
            for name, colour in colours.items()
        )
        self._parts.append(f"<p>{''.join(swatches)}</p>")

    def table(self, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
        """The first cell of each row is its label."""
        lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)] if header else []
        for label, *cells in rows:
            data = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
            lines.append(f"<th>{escape(label)}</th>{data}")
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        self._parts.append(f'<div class="table"><table>{body}</table></div>')

    def figures(self, captioned: Iterable[tuple[str, Figure]]) -> None:
        """Side by side on a laptop, one above the other on a phone."""
        self._parts.append('<div class="figures">')
        for caption, figure in captioned:
            self._parts.append(
                f"<figure><figcaption>{escape(caption)}</figcaption>"
                f'<img alt="{escape(caption)}" src="{_data_address(figure)}"></figure>'
            )
        self._parts.append("</div>")

    def html(self) -> str:
        head = (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width,initial-scale=1">'
            f"<title>{self._title}</title><style>{_CSS}</style></head><body><h1>{self._title}</h1>"
        )
        return printable("\n".join([head, *self._parts, "</body></html>\n"]))

    def write(self, path: Path) -> None:
        try:
            path.write_text(self.html(), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _data_address(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type")))
    svg = re.sub(r"(?<=[ML] )(\d+\.\d)\d+ (\d+\.\d)\d+ \n", r"\1 \2", text.getvalue())
    svg = re.sub(r"font: ([\d.]+px) [^;\"]+", r"font: \1 sans-serif", svg)
    svg = re.sub(r"font-family: [^;\"]+", "font-family: sans-serif", svg)
    return "data:image/svg+xml;base64," + base64.b64encode(printable(svg).encode()).decode()
