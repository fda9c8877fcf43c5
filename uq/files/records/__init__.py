"""The tables of the statistics. Each reader also returns notes on what it skipped or assumed."""
