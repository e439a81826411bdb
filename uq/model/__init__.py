"""Read a model file into a checked symbolic model, and print its expressions."""
