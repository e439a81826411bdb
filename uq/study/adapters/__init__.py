"""One adapter for each kind of model, so that a study treats all kinds alike."""
