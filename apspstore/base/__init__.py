"""What every floor may use: ticks, kernels, threads, limits, progress bars and quoting."""
