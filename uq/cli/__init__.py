"""The `uq` command: parse, call the library, print."""
