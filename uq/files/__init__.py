"""Read and write users' files: text in any usual encoding, TOML, expressions and tables."""
