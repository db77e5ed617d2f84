"""From a graph to tasks: ticks, the core, its spanning forest and its order."""
