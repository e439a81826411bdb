"""The style of every figure. The colours are from Okabe and Ito's colour-blind-safe set."""

from typing import Any

from matplotlib import rcsetup

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW, INK = "#CC79A7", "#56B4E9", "#F0E442", "#222222"

PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, YELLOW)
LINE_COLOURS = PALETTE[:7]
"""The yellow is left out, because it is too faint for a line."""

POSITIVE, NEGATIVE = VERMILION, BLUE
"""The colours of an input that raises the output, and of one that lowers it."""

MUTED, BAND = "#666666", "#DDDDDD"
"""The colours of reference lines, and of shaded reference ranges."""

FAINT_LINE: dict[str, Any] = {"color": "#AAAAAA", "linewidth": 0.7}
"""The style of a line that is not important enough to get a colour of its own."""

RC_PARAMS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.facecolor": "white",
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "axes.grid": False,
    "axes.labelcolor": INK,
    "axes.labelsize": 9,
    "axes.linewidth": 0.8,
    "axes.prop_cycle": rcsetup.cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    # A fixed height spares Matplotlib from measuring every tick label to place the title.
    "axes.titley": 1.0,
    "figure.facecolor": "white",
    # It ships with Matplotlib and has Greek, so figures look the same on every system.
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "mathtext.default": "regular",
    "mathtext.fontset": "dejavusans",
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "savefig.facecolor": "white",
    "svg.fonttype": "path",
    # Without a salt the ids in an SVG file are random, and equal figures differ.
    "svg.hashsalt": "uq",
    "text.color": INK,
    "text.parse_math": True,
    "text.usetex": False,
    "xtick.color": MUTED,
    "xtick.labelcolor": INK,
    "xtick.labelsize": 9,
    "ytick.color": MUTED,
    "ytick.labelcolor": INK,
    "ytick.labelsize": 9,
}
