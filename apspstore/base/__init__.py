"""What every floor may use: ticks, kernels, memory, progress bars and quoting."""
