"""Studies built on the methods: compare, batch, sensitivity and design."""
