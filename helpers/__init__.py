"""Sequential risk time sampling for micro-randomized trials."""
