"""Work with a simulator outside uq: export a design, and analyse its runs."""
