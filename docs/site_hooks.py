"""For MkDocs: pages from the README, the lessons and linked files, and mathematics as MathML."""

import html
import posixpath
import re
from pathlib import Path
from typing import Any

import jupytext
from latex2mathml.converter import convert
from mkdocs.structure.files import File, InclusionLevel

import hvrp_mip

ROOT = Path(__file__).parent.parent
_LINK = re.compile(r"(?<=\]\()(?!https?:|#)([^)#\s]+)(?=[#)])")
_MATH = re.compile(r'<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>', re.DOTALL)


def on_files(files: Any, config: Any) -> None:
    """Each file outside docs/ that a page links to becomes a page too."""
    waiting, seen = ["README.md", *(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))], set()
    while waiting:
        if (source := waiting.pop()) in seen or not (ROOT / source).is_file():
            continue
        seen.add(source)
        if source.startswith("docs/") and not source.endswith(".md"):
            continue
        text = _markdown(source)
        waiting += [_resolved(source, link) for link in _LINK.findall(text)]
        if not source.startswith("docs/"):
            shown = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, _page_of(source), content=text, inclusion=shown))
    names = "".join(f"::: hvrp_mip.{name}\n\n" for name in hvrp_mip.__all__)
    files.append(File.generated(config, "api.md", content=f"# API reference\n\n{names}"))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    own = page.file.src_uri
    sources = f"docs/{own}", own, own.removesuffix(".md"), "README.md"
    source = next(name for name in sources if (ROOT / name).is_file())

    def moved(link: re.Match[str]) -> str:
        return posixpath.relpath(
            _page_of(_resolved(source, link[1])), posixpath.dirname(own) or "."
        )

    return _LINK.sub(moved, markdown)


def on_page_content(content: str, **_: Any) -> str:
    def rendered(match: re.Match[str]) -> str:
        latex = html.unescape(match[2])
        return f"<p>{convert(latex, display='block')}</p>" if match[1] == "div" else convert(latex)

    return _MATH.sub(rendered, content)


def _resolved(source: str, link: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), link))


def _page_of(source: str) -> str:
    if source == "README.md" or source.startswith("docs/"):
        return source.removeprefix("docs/").replace("README", "index")
    return source if source.endswith(".md") else f"{source}.md"


def _markdown(source: str) -> str:
    text = (ROOT / source).read_text("utf-8")
    if source.endswith(".md"):
        return text
    if not text.startswith("# %%"):
        return f"# {Path(source).name}\n\n````{Path(source).suffix[1:]}\n{text}````\n"
    cells = jupytext.reads(text, "py:percent").cells
    parts = (
        c.source if c.cell_type == "markdown" else f"```python\n{c.source}\n```" for c in cells
    )
    return re.sub(r"\$\$.*?\$\$", lambda math: f"\n\n{math[0]}\n\n", "\n\n".join(parts), flags=re.S)
