"""Read a study file, and check it before anything is run."""
