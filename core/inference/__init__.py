"""From records to models: an operation process from a log, and a part's laws from life data."""
