"""The shipped sweep files and the example models that they name."""
