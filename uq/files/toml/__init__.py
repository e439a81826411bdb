"""Read TOML files, validate their keys, and point to the line of each error."""
