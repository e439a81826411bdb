"""Turn a study's result tables and manifest into figures and an HTML report."""
