"""From a task to its strips: the classes of its regions, found from gates or from below."""
