"""apspstore against other ways to hold, answer and compute all distances."""
