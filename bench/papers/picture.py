"""Draws the Omni-buckets over Brazil's cities, and those that one filtered query visits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from .data import L2, Source, labelled
from .lab import Lab, Search
from .page import Page

PIVOTS, RINGS = 2, 16
STATE, STATE_NAME = "MG", "Minas Gerais"
CENTRE, CENTRE_NAME = (-47.93, -15.78), "Brasília"
K = 20
WEST, EAST, SOUTH, NORTH = -76.5, -30.5, -37, 7.5

INK, MATCHING, FOUND = "#26323f", "#1c5d99", "#d1281f"
DENSITY = ListedColormap(["#eef6ef", "#d3ebdb", "#addac6", "#7fc4b6", "#55a9ab"])
PRUNED, TOO_FAR, VISITED = "#ededed", "#b9daf7", "#ffc94d"


@dataclass
class Grid:
    """What the inspection functions say. Arrays over the Omni-buckets are indexed by rings."""

    pivots: list[np.ndarray]
    edges: list[np.ndarray]
    rows: np.ndarray
    matches: np.ndarray
    visited: np.ndarray


def inspect(lab: Lab) -> Grid:
    def rows_of(statement: str) -> list[Any]:
        return lab.session.execute(statement).fetchall()

    visited = {bucket for bucket, in rows_of("SELECT bucket FROM omnihist_last_buckets()")}
    pivots = rows_of("SELECT value::real[] FROM omnihist_pivots('items_idx') ORDER BY pivot")
    edges = [np.array(each) for each, in rows_of("""
        SELECT array_agg(low ORDER BY ring) || max(high)
        FROM omnihist_histograms('items_idx') GROUP BY pivot ORDER BY pivot""")]
    shape = [len(each) + 1 for each in edges]
    grid = Grid([np.array(value) for value, in pivots], edges, np.zeros(shape),
                np.zeros(shape, bool), np.zeros(shape, bool))
    for bucket, rings, rows, matches in rows_of("""
            SELECT bucket, coordinates, rows,
                   attribute_histograms @> '{"category": [{"value": "1"}]}'
            FROM omnihist_buckets('items_idx')"""):
        cell = tuple(rings)
        grid.rows[cell], grid.matches[cell], grid.visited[cell] = rows, matches, bucket in visited
    return grid


def locate(grid: Grid, places: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rings of each place, and on which side of the line through the pivots it lies."""
    axis, offsets = grid.pivots[1] - grid.pivots[0], places - grid.pivots[0]
    return (*(np.searchsorted(edges, np.linalg.norm(places - pivot, axis=-1), side="right")
              for pivot, edges in zip(grid.pivots, grid.edges)),
            (axis[0] * offsets[..., 1] > axis[1] * offsets[..., 0]).astype(int))


def paint(axes: Any, grid: Grid, cities: np.ndarray, values: np.ndarray, **style: Any) -> Any:
    """Colours each place by the value of its Omni-bucket, and draws the rings and the pivots.
    Two rings cross twice, and a crossing that has none of the bucket's cities is left blank."""
    places = np.stack(np.meshgrid(np.linspace(WEST, EAST, 1200), np.linspace(SOUTH, NORTH, 1200)),
                      axis=-1)
    crossings = locate(grid, places)
    inhabited = np.zeros((*grid.rows.shape, 2), bool)
    inhabited[locate(grid, cities)] = True
    inhabited[grid.rows == 0] = False
    image = axes.imshow(np.ma.masked_where(~inhabited[crossings], values[crossings[:2]]),
                        origin="lower", extent=(WEST, EAST, SOUTH, NORTH), interpolation="nearest",
                        **style)
    for pivot, edges in zip(grid.pivots, grid.edges):
        for radius in edges[1:]:
            axes.add_patch(Circle(pivot, radius, fill=False, color="#aab4bf", linewidth=0.45))
        axes.plot(*pivot, "D", color=INK, markersize=8, markeredgecolor="white", zorder=5)
    axes.set(xlim=(WEST, EAST), ylim=(SOUTH, NORTH))
    axes.axis("off")
    return image


def label(axes: Any, text: str, place: Any, offset: tuple[int, int]) -> None:
    axes.annotate(text, place, offset, textcoords="offset points", ha="center", va="center",
                  color=INK, weight="bold", zorder=6,
                  bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1.5})


def draw_index(drawing: Figure, axes: Any, grid: Grid, cities: np.ndarray) -> None:
    image = paint(axes, grid, cities, grid.rows, cmap=DENSITY,
                  norm=BoundaryNorm([1, 10, 30, 100, 300, 1000], DENSITY.N))
    axes.scatter(*cities.T, s=1.6, color=INK, linewidths=0, zorder=3)
    for number, pivot in enumerate(grid.pivots, 1):
        label(axes, f"pivot {number}", pivot, (0, -15))
    axes.set_title(f"Rings around two pivots cut Brazil's {len(cities):,} cities\n"
                   f"into {np.count_nonzero(grid.rows)} Omni-buckets", color=INK)
    drawing.colorbar(image, axes.inset_axes((0.2, -0.06, 0.6, 0.025)), orientation="horizontal",
                     format="%d", label="cities in the bucket").outline.set_visible(False)


def draw_query(axes: Any, grid: Grid, cities: np.ndarray, matching: np.ndarray,
               found: list[int]) -> None:
    fates = grid.matches.astype(int) + grid.visited
    paint(axes, grid, cities, fates, cmap=ListedColormap([PRUNED, TOO_FAR, VISITED]),
          vmin=0, vmax=2)
    for chosen, size, colour in ((~matching, 1.6, "#98a2ad"), (matching, 3, MATCHING),
                                 (np.array(found), 11, FOUND)):
        axes.scatter(*cities[chosen].T, s=size, color=colour, linewidths=0, zorder=3)
    axes.add_patch(Circle(CENTRE, float(np.linalg.norm(cities[found[-1]] - CENTRE)), fill=False,
                          color=FOUND, linewidth=1.2, zorder=4))
    axes.plot(*CENTRE, "*", color=FOUND, markersize=14, markeredgecolor="white", zorder=5)
    label(axes, CENTRE_NAME, CENTRE, (-46, 6))
    axes.set_title(f"The {K} cities of {STATE_NAME} nearest to {CENTRE_NAME}:\n"
                   f"the query visits {grid.visited.sum()} of the buckets", color=INK)

    counts = np.bincount(fates[grid.rows > 0], minlength=3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.01), ncol=2, frameon=False, handles=[
        Patch(color=PRUNED, label=f"{counts[0]} have no city of {STATE_NAME}"),
        Patch(color=TOO_FAR, label=f"{counts[1]} are too far"),
        Patch(color=VISITED, label=f"{counts[2]} are visited"),
        Line2D([], [], marker=".", linestyle="", color=MATCHING, label=f"a city of {STATE_NAME}"),
        Line2D([], [], marker="o", linestyle="", color=FOUND, label="the answer")])


def run(lab: Lab, source: Source, page: Page) -> None:
    table = source.table("cities")
    matching = table[:, 0] == STATE
    data = labelled("cities", table[:, [2, 1]], np.array([CENTRE]), matching)
    lab.load(data, L2)
    with lab.configuration("Omni-histogram", PIVOTS, RINGS, filtered=True) as method:
        search = Search(K, category=1)
        lab.measure(method, search)
        grid = inspect(lab)

    drawing = Figure(figsize=(11.5, 7))
    drawing.subplots_adjust(left=0.01, right=0.99, top=0.92, bottom=0.13, wspace=0.05)
    left, right = drawing.subplots(1, 2)
    draw_index(drawing, left, grid, data.objects)
    draw_query(right, grid, data.objects, matching, lab.scans[search][1][0])
    page.image("buckets", "", drawing, dpi=130)
