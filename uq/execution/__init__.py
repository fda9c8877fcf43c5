"""The only place that calls a model: batches, workers, the store and the count."""
