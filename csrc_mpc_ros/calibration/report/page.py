"""Parts of a self-contained HTML page. Those that take plain text escape it."""

import re
from collections.abc import Iterable, Sequence
from html import escape

BLUE, ORANGE, GREEN, GREY, RED = "#0072b2", "#d55e00", "#009e73", "#666666", "#cc1144"
PURPLE, GOLD, SKY, BLACK = "#a8508a", "#c98a00", "#3c9fd6", "#222222"
_FLAG = re.compile(r"(?<!\S)--[a-z-]+")
_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:920px;margin:2em auto;
padding:0 1em;overflow-wrap:break-word}h1{font-size:1.7em;line-height:1.2}
h2{margin-top:1.6em;border-bottom:1px solid #ddd;font-size:1.3em}h3{margin:1.4em 0 .5em}
code{white-space:nowrap;font:inherit}ul,ol{padding-left:1.4em}
.scroll{overflow-x:auto;margin:.8em 0}table{border-collapse:collapse;font-size:14px}
td,th{padding:3px 12px;text-align:right;vertical-align:top}td{white-space:nowrap}
th{vertical-align:bottom;border-bottom:1px solid #999}.words{text-align:left;white-space:normal}
tr:nth-child(even){background:#f3f3f3}tr.failed{background:#fde3e8;color:#a00d35;font-weight:600}
.grid{display:grid;gap:24px 20px;margin:1em 0;
grid-template-columns:repeat(auto-fill,minmax(min(var(--least),100%),1fr))}
figure{margin:0;font-size:13px;min-width:0}
svg{display:block;width:100%}svg text{font-size:13px;fill:#444}
.key{margin-right:1em;display:inline-block}.key i{font-style:normal}
.bar{display:flex;height:26px;gap:1px}summary{cursor:pointer;margin:.6em 0;color:#005a8c}
div>p{margin:.6em 0}
.answer,.unsure,.warning,.failure{margin:1em 0;padding:.1em 1em;border-left:4px solid}
:is(.answer,.unsure,.failure)>p:first-child{font-weight:600}
.unsure{background:#f1f1f1;border-color:#666}
.warning{font-size:14px}figcaption{margin-bottom:4px}
.answer{background:#e8f3fa;border-color:#0072b2}.warning{background:#fff1e0;border-color:#d55e00}
.failure{background:#fde3e8;border-color:#cc1144}.note{font-size:14px;color:#555}
@media(max-width:500px){td,th{padding:3px 5px}table{font-size:13px}svg text{font-size:15px}
td.words{overflow-wrap:anywhere;min-width:6.8em}}
"""


def _prose(text: str) -> str:
    """A flag is never broken over two lines."""
    return _FLAG.sub(r"<code>\g<0></code>", escape(text))


def paragraphs(lines: Iterable[str], tone: str = "") -> str:
    """The tone "note" is small print."""
    start = f'<p class="{tone}">' if tone else "<p>"
    return "".join(f"{start}{_prose(line)}</p>\n" for line in lines)


def box(lines: Sequence[str], tone: str) -> str:
    """`tone` is answer, unsure, failure or warning."""
    return f'<div class="{tone}">{paragraphs(lines)}</div>\n' if lines else ""


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>\n"


def numbered(lines: Iterable[str]) -> str:
    return f"<ol>{''.join(f'<li>{_prose(line)}</li>' for line in lines)}</ol>\n"


def terms(meanings: dict[str, str]) -> str:
    items = (f"<li><b>{escape(a.capitalize())}</b>: {escape(b)}</li>" for a, b in meanings.items())
    return f"<ul>{''.join(items)}</ul>\n"


def table(rows: Sequence[Sequence[str]], failed: Sequence[bool] = (), words: int = 0) -> str:
    """The first row is the header, and the first `words` columns hold text rather than numbers."""

    def row(cells: Sequence[str], tag: str, marked: bool = False) -> str:
        starts = [f'<{tag} class="words">'] * words + [f"<{tag}>"] * len(cells)
        html = "".join(f"{a}{escape(b)}</{tag}>" for a, b in zip(starts, cells, strict=False))
        return ('<tr class="failed">' if marked else "<tr>") + f"{html}</tr>\n"

    marks = failed or [False] * (len(rows) - 1)
    body = "".join(row(cells, "td", mark) for cells, mark in zip(rows[1:], marks, strict=True))
    return f'<div class="scroll"><table>{row(rows[0], "th")}{body}</table></div>'


def legend(keys: Iterable[tuple[str, str, str]]) -> str:
    """Each key is a symbol, its colour and a label."""
    return "".join(
        f'<span class="key"><i style="color:{colour}">{symbol}</i> {escape(label)}</span>'
        for symbol, colour, label in keys
    )


def figure(title: str, caption: str, view: str, drawing: str) -> str:
    """`caption` is HTML, and `drawing` is SVG within the box `view`."""
    return (
        f"<figure><figcaption><b>{escape(title)}</b><br>{caption}</figcaption>"
        f'<svg viewBox="{view}" role="img" aria-label="{escape(title)}">{drawing}</svg></figure>\n'
    )


def grid(figures: Iterable[str], least: int = 340) -> str:
    """As many abreast as can each be `least` pixels wide."""
    return f'<div class="grid" style="--least:{least}px">{"".join(figures)}</div>\n'


def folded(label: str, html: str) -> str:
    return f"<details><summary>{escape(label)}</summary>{html}</details>\n"


def page(title: str, opening: str, sections: dict[str, str]) -> str:
    """`opening` and the sections' contents are HTML. An empty section is left out."""
    body = "".join(f"<h2>{escape(name)}</h2>\n{html}\n" for name, html in sections.items() if html)
    text = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{opening}{body}</body></html>\n"
    )
    return text.encode(errors="replace").decode()  # a file's name need not be UTF-8
