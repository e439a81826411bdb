"""Check a study file, run its analyses, and write or open its results folder."""
