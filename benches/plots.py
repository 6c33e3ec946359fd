"""Draws the plots of docs/performance.md from its own tables.

pip install matplotlib
python benches/plots.py
"""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent.parent / "docs"
OUR_COLOUR = "#0072b2"
PEER_COLOUR = "#999999"

Row = dict[str, str]


def read_table(first_heading: str) -> list[Row]:
    lines = (DOCS / "performance.md").read_text().splitlines()
    from_header = itertools.dropwhile(lambda line: f"| {first_heading} |" not in line, lines)
    header, _, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")]
        for line in itertools.takewhile(bool, from_header)
    )
    return [dict(zip(header, row, strict=True)) for row in rows]


def column(rows: list[Row], heading: str) -> list[float]:
    return [float(row[heading].replace(",", "")) for row in rows]


def draw_peers() -> None:
    rows = read_table("Tool")[::-1]
    names = [row["Tool"] for row in rows]
    colours = [OUR_COLOUR if name.startswith("dyft") else PEER_COLOUR for name in names]
    figure, charts = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
    for chart, heading in zip(charts, ["Time", "Memory"], strict=True):
        chart.bar_label(chart.barh(names, column(rows, heading), color=colours), padding=3)
        chart.set_xlabel(f"{heading}, as a multiple of dyft's")
        chart.margins(x=0.12)
    charts[0].set_xscale("log")
    charts[0].set_xlim(left=0.7, right=2 * max(column(rows, "Time")))
    figure.savefig(DOCS / "figures/peers.svg", metadata={"Date": None})


def draw_growth() -> None:
    rows = read_table("Million entries")
    sizes = column(rows, "Million entries")
    figure, charts = plt.subplots(1, 2, figsize=(9, 3), layout="constrained")
    for chart, heading in zip(charts, ["µs a record", "Peak bytes a record"], strict=True):
        values = column(rows, heading)
        chart.plot(sizes, values, marker="o", color=OUR_COLOUR)
        chart.set(xscale="log", xlabel="Million entries", ylabel=heading)
        chart.set_ylim(0, 1.15 * max(values))
        chart.set_xticks(sizes, [f"{size:g}" for size in sizes])
    figure.savefig(DOCS / "figures/growth.svg", metadata={"Date": None})


if __name__ == "__main__":
    # Text stays text, and the same tables give the same files.
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "dyft"})
    draw_peers()
    draw_growth()
