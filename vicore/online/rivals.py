"""`half_life: "auto"`: a state for each of several half-lives, served by the best of late."""

import math
from collections.abc import Iterable
from dataclasses import replace

from vicore.state.fitted import UNWATCHED, Fitted

LIVES = (None, 6250.0, 1250.0, 250.0, 50.0)
#: The half-life of the losses by which they are compared, in rows.
_MEMORY = 1250
#: A shorter memory must lead by this much deviance, in units of the dispersion, or it may be chance.
_MARGIN = 10.0


def members(fitted: Fitted) -> list[Fitted]:
    """The state that serves, and then its rivals, each on its own."""
    if fitted.setup.spec.online.half_life != "auto":
        return [fitted]
    own = replace(fitted, rivals=()) if fitted.rivals else fitted
    others = fitted.rivals or (replace(own, life=life) for life in LIVES if life != own.life)
    return [own, *others]


def scored(state: Fitted, loss: float, n_rows: int) -> Fitted:
    """`loss` is the deviance of the rows before they were learnt."""
    return replace(state, loss=min(0.5 ** (n_rows / _MEMORY) * state.loss + loss, 1e200))


def best(states: list[Fitted]) -> Fitted:
    """The longest memory whose loss is as good as the least."""
    leader = min(states, key=lambda state: state.loss)
    tally = leader.tally
    # In the units of the loss, which is weighted as Pearson's sum is. One confident miss can swamp that sum.
    scatter = min(tally.pearson, max(tally.deviance, tally.weight))
    dispersion = scatter / min(tally.n_rows, (leader.life or math.inf) / math.log(2))
    margin = _MARGIN * dispersion if math.isfinite(dispersion) else 0.005 * leader.loss
    close = [state for state in states if state.loss <= leader.loss + margin]
    return max(close or [leader], key=lambda state: state.life or math.inf)


def united(server: Fitted, states: Iterable[Fitted]) -> Fitted:
    others = tuple(replace(state, monitor=UNWATCHED) for state in states if state is not server)
    return replace(server, rivals=others) if others else server
