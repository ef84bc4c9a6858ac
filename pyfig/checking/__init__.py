"""Testing a model against the IOSA conditions, with a witness state for each finding."""
