"""Values that a caller has taken out of a data frame."""

from typing import Any


def native(value: Any) -> Any:
    """The Python value of a NumPy scalar. Any other value stays as it is."""
    if type(value).__module__ != "numpy" or getattr(value, "shape", None) != ():
        return value
    if value.dtype.kind == "f":
        # The shortest digits that give a float32 back are the ones that were meant.
        return float(str(value))
    return (value.astype("datetime64[us]") if value.dtype.kind == "M" else value).item()
