"""Writes figures into the marked regions of the manual's pages."""

import re
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Sequence

from .common import SOURCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure(value: float) -> str:
    """Three significant digits, and never an exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def times(ratio: float) -> str:
    return f"{figure(ratio)}x"


def save_svg(drawing: "Figure", path: Path) -> None:
    """The same figures give the same bytes."""
    from matplotlib import rc_context

    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "omnihist"}):
        drawing.savefig(path, metadata={"Date": None})


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def page_for(name: str, full_size: bool) -> Path:
    """Figures from a scaled-down run go to a copy in build/bench, and never into the manual."""
    page = SOURCE / name
    if full_size:
        return page
    (SOURCE / "build/bench/images").mkdir(parents=True, exist_ok=True)
    return shutil.copyfile(page, SOURCE / "build/bench" / page.name)


def write_region(page: Path, name: str, content: str) -> None:
    before, opening, rest = re.split(f"(<!-- bench:{name} -->\n)", page.read_text())
    page.write_text(f"{before}{opening}{content}\n{rest[rest.index('<!-- /bench -->'):]}")
