"""The phrases in a result table's `note` column that methods share or figures look for."""

import re

import pandas as pd

HELD_FIXED = "held fixed"
CONSTANT = "the output is constant"
SOLVER_NOISE = "solver noise"
ONLY_NOISE = f"the output is only {SOLVER_NOISE}"
ZERO = "cannot be told from zero"
NOT_CONVERGED = "not converged"
EXTREME = "a few extreme runs carry most of the variance"
TOO_LOW = "probably too low"
FAILURES_FOLLOW = "failures follow"
NOT_MONOTONE = "not monotone"


def noted(rows: pd.DataFrame, *phrases: str) -> pd.Series:
    """Return which rows have any of the phrases in their note."""
    return rows["note"].fillna("").astype(str).str.contains("|".join(map(re.escape, phrases)))


def has_note(rows: pd.DataFrame) -> pd.Series:
    """Return which rows have any note at all."""
    return rows["note"].fillna("") != ""


def in_doubt(rows: pd.DataFrame) -> pd.Series:
    """Return which rows of sensitivity indices have a note that a figure must point out."""
    return noted(rows, NOT_CONVERGED, EXTREME, SOLVER_NOISE, TOO_LOW, FAILURES_FOLLOW)
