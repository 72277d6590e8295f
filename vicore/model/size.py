"""About how many bytes a state takes when packed, from its dimensions alone."""

from vicore.online import rivals
from vicore.online.warming import Warming
from vicore.state.fitted import Fitted

#: The spec with the fit's record; a state's totals; and a coefficient's name with its vectors.
_FIXED, _TOTALS, _A_COEFFICIENT = 2000, 1000, 200


def _two_triangles(fitted: Fitted) -> int:
    width = len(fitted.coords)
    return 8 * width * width + _A_COEFFICIENT * width


def renewed_bytes(state: Fitted | Warming) -> int:
    """The part that each update makes anew."""
    if isinstance(state, Warming):
        return _FIXED + 16 * state.n_rows * (len(state.plan.types) if state.plan else 0)
    lagged = 0 if state.lagged is None else state.lagged.nbytes
    return _FIXED + len(rivals.members(state)) * (_TOTALS + _two_triangles(state) + lagged)


def shared_bytes(state: Fitted | Warming) -> int:
    """The part that consecutive versions share."""
    if isinstance(state, Warming):
        return 0
    members = rivals.members(state)
    n_squares = 1 + sum(each.fold is not None for each in members)
    return n_squares * _two_triangles(state) + sum(each.groups.n_bytes for each in members if each.groups)
