"""How a message quotes what the user gave."""

import numpy as np


def shown(value: object) -> str:
    """A value's `repr`, cut to a readable length."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else f"{text[:57]}..."
