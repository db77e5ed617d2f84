"""Every scheme, by name."""

from difflib import get_close_matches

from apspstore.errors import InputError
from apspstore.labels import graphs, trees
from apspstore.labels.scheme import Scheme

AUTO = "auto"
SCHEMES: dict[str, type[Scheme]] = {
    scheme.name: scheme for scheme in (*graphs.SCHEMES, *trees.SCHEMES)
}


def find_scheme(name: str) -> type[Scheme]:
    if isinstance(name, str) and name in SCHEMES:
        return SCHEMES[name]
    if isinstance(name, str) and name == AUTO:
        raise InputError(f"{AUTO!r} chooses a scheme for a view; decode with its view.scheme")
    close = get_close_matches(str(name), SCHEMES, 1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InputError(f"no label scheme is named {name!r}{hint}; choose from {', '.join(SCHEMES)}")
