"""Writes tables and plots into the marked regions of docs/internals/papers.md."""

import io
from typing import Any, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator
from PIL import Image

from ..manual import markdown_table, page_for, write_region
from ..report import figure
from .lab import Cost

Row = Sequence[str]

CLAIMS = ("Claim", "Published", "Here", "Verdict")
COSTS = ("ms", "Pages", "Distances")

table = markdown_table


def cells(cost: Cost) -> list[str]:
    return [figure(cost.ms), figure(cost.pages), figure(cost.distances)]


def verdict(holds: bool) -> str:
    return "reproduced" if holds else "**not reproduced**"


def speedup(claim: str, published: float, measured: float) -> Row:
    """A gain is reproduced if ours is at least three quarters of it, and partly if a quarter."""
    share = (measured - 1) / (published - 1)
    return [claim, f"{published:.3g}x", f"{figure(measured)}x",
            "**partly**" if 0.25 <= share < 0.75 else verdict(share >= 0.75)]


def panels(titles: Sequence[str], quantities: Sequence[str], across: str) -> tuple[Figure, Any]:
    """A grid of logarithmic axes, with a column for each title and a row for each quantity."""
    drawing = Figure(figsize=(max(2.5 * len(titles), 8), 2.3 * len(quantities) + 0.6),
                     layout="constrained")
    grid = drawing.subplots(len(quantities), len(titles), sharex="col", squeeze=False)
    for axes in grid.flat:
        axes.set_yscale("log")
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:,g}",
                       minor_locator=NullLocator())
        axes.grid(alpha=0.3)
        axes.tick_params(labelsize=8)
    for column, title in enumerate(titles):
        grid[0, column].set_title(title, fontsize=10)
        grid[-1, column].set_xlabel(across)
    for row, quantity in enumerate(quantities):
        grid[row, 0].set_ylabel(quantity)
    return drawing, grid


class Page:
    def __init__(self, full_size: bool) -> None:
        self.path = page_for("docs/internals/papers.md", full_size)

    def write(self, region: str, *paragraphs: str) -> None:
        content = "\n\n".join(paragraphs)
        write_region(self.path, region, content)
        print(content, end="\n\n", flush=True)

    def image(self, name: str, description: str, drawing: Figure, dpi: int = 80) -> str:
        """Saves the drawing with a palette, which makes the file a third of the size."""
        png = io.BytesIO()
        drawing.savefig(png, format="png", dpi=dpi)
        Image.open(png).convert("RGB").quantize(255).save(
            self.path.parent / f"images/{name}.png", optimize=True)
        return f"![{description}](images/{name}.png)"
