"""Distance labels: a short bit string for each node, two of which give their distance."""
