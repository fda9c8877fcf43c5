"""The statistics of tests, launches and systems, as plain functions."""
