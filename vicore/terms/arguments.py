"""A call's options, read as the switches and lists that they must be."""

from vicore.errors import invalid_spec
from vicore.terms.kind import Options


def switch(options: Options, name: str, call: str, default: bool) -> bool:
    if not isinstance(value := options.get(name, default), bool):
        raise invalid_spec("formula", f"{name} in {call}() must be TRUE or FALSE.")
    return value


def values(options: Options, name: str) -> tuple[str | float | bool, ...]:
    value = options.get(name, ())
    return value if isinstance(value, tuple) else (value,)


def numbers(options: Options, name: str, call: str) -> tuple[float, ...]:
    """NaN stands for one that the fit has yet to take from the rows."""
    given = values(options, name)
    found = tuple(value for value in given if isinstance(value, float))
    if len(found) < len(given):
        raise invalid_spec("formula", f"{name} in {call}() must be numbers, such as c(10, 20).")
    return found
