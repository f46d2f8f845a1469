"""The laws of the model. No solver and no files."""
