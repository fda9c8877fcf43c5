"""The functions that `import uq` offers, one module for each study, and their results."""
