"""The uncertain parameters of a study: their distributions, fuzzy numbers and sampling designs."""
