"""Run the analyses of a checked study."""
