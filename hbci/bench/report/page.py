"""The pieces of a report. Every text is escaped here, and the page asks for nothing from outside."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape, unescape

import matplotlib as mpl
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which stay apart for the colour-blind.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2330; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2.2rem 0 .3rem; font-size: 1.2rem } p { color: #4a5365; margin: .3rem 0 .8rem }
.lead { font-size: 1.15rem; color: inherit; max-width: 50rem } details details { margin-left: 1.2rem }
svg { max-width: 100%; height: auto } .scroll { overflow-x: auto } summary { cursor: pointer; padding: .2rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 13.5px; margin-bottom: .6rem }
th, td { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #dde1e8 } th { background: #f1f3f7 }
"""


def page(title: str, parts: Iterable[str]) -> str:
    body = "\n".join(parts)
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; "
        'img-src data:"><meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><h1>{escape(title)}</h1>\n{body}</html>\n"
    )


def heading(title: str, note: str = "") -> str:
    return f"<h2>{escape(title)}</h2>" + (paragraph(note) if note else "")


def lead(text: str) -> str:
    return f'<p class="lead">{escape(text)}</p>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def preformatted(text: str) -> str:
    return f'<pre class="scroll">{escape(text)}</pre>'


def table(rows: Sequence[Sequence[str]]) -> str:
    """An HTML table, whose first row is the headings."""
    tags = ["<th>", *["<td>"] * (len(rows) - 1)]
    lines = ["<tr>" + "".join(tag + escape(cell) for cell in row) for tag, row in zip(tags, rows, strict=False)]
    return f'<div class="scroll"><table>{"".join(lines)}</table></div>'


def folded(title: str, html: str, *, shown: bool = False) -> str:
    return f"<details{' open' * shown}><summary>{escape(title)}</summary>{html}</details>"


@contextmanager
def plot_style() -> Iterator[None]:
    with mpl.rc_context():
        mpl.rc("font", size=9.5)
        mpl.rc("svg", fonttype="none", hashsalt="hbci")
        mpl.rc("text", parse_math=False)
        mpl.rc("axes", prop_cycle=cycler(color=COLOURS), axisbelow=True)
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("grid", color="#e3e6ec")
        mpl.rc("legend", frameon=False)
        mpl.rc("figure.constrained_layout", use=True)
        yield


def colours(count: int) -> list[str]:
    """So many colours, all different."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return [to_hex(mpl.colormaps["turbo"](0.03 + 0.94 * index / (count - 1))) for index in range(count)]


def picture(figure: Figure, name: str) -> str:
    """SVG that serves both inside a page and as a file."""
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return f'<svg role="img" aria-label="{escape(name)}"' + text.getvalue().partition("<svg")[2]


def pictures_in(html: str) -> list[tuple[str, str]]:
    """The name and SVG of each `picture` in a page."""
    found = re.finditer(r'<svg role="img" aria-label="([^"]*)".*?</svg>', html, re.DOTALL)
    return [(unescape(match[1]), match[0] + "\n") for match in found]
