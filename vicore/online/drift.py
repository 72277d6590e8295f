"""Whether the process has changed, judged by the scores of rows from before they were learnt.

While the model is right those scores have mean zero. Their faded sums are tested as a whole, for the overall
level, and for each term, against a variance that allows for the estimate's own error and for rows that
depend on one another.
"""

import math

import numpy as np
from scipy import special
from scipy.linalg import solve_triangular

from vicore.design.encoding import INTERCEPT, Design
from vicore.design.matrix import Plain
from vicore.names import quote
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import solve, symmetric
from vicore.results import Notice
from vicore.state.fitted import Fitted
from vicore.state.monitor import MEMORIES, Monitor, RecentScores
from vicore.sums.blocks import DENSE_ROWS, Block
from vicore.sums.meat import model_variance

#: The chance of a false alarm at one look. It is tiny, since the looks never end.
_ALARM = 1e-5
#: Once the alarm is raised, a term is named on weaker evidence.
_NAMED = 1e-3
#: Rows from one look to the next, and in each run whose sum is compared with the next run's.
_LOOK, _RUN = 50, 100
#: The widest terms go unwatched, and count only through the overall level, beyond this many columns.
_MOST_COLUMNS = 100
#: An alarm this many rows after the last is news of its own.
_EPISODE = 3000
#: Rows this many half-lives before their batch's end are left out of a sum.
_FADED = 6
#: Pearson's sum is too rough to stand in for the squared scores before this many rows.
_LEAST_ROWS = 20


def _watched(design: Design) -> list[int]:
    if design.width <= _MOST_COLUMNS:
        return list(range(design.width))
    chosen = [0] * design.plan.intercept
    for term in sorted(design.terms, key=lambda term: term.width):
        if len(chosen) + term.width <= _MOST_COLUMNS or not chosen:
            chosen += range(term.start, term.start + min(term.width, _MOST_COLUMNS))
    return sorted(chosen)


def _arranged(scores: RecentScores | None, names: tuple[str, ...], centre: Floats) -> RecentScores:
    """Over these columns. Those that are new were zero before, and so are not centred."""
    width, serial = len(names), np.zeros(8)
    sums, scatter = np.zeros((len(MEMORIES), width)), np.zeros((len(MEMORIES), width, width))
    if scores is not None:
        places = {name: place for place, name in enumerate(scores.names)}
        new = [place for place, name in enumerate(names) if name in places]
        old, centre, serial = [places[names[place]] for place in new], np.zeros(width), scores.serial
        centre[new], sums[:, new] = scores.centre[old], scores.sums[:, old]
        scatter[np.ix_([0, 1], new, new)] = scores.scatter[np.ix_([0, 1], old, old)]
    return RecentScores.model_construct(names=names, centre=centre, sums=sums, scatter=scatter, serial=serial)


def _serial_sums(serial: Floats, residuals: Floats) -> Floats:
    """Rows, squares, products of neighbours, the last residual; and the sums over runs of rows."""
    count, squares, products, last, run, last_run, n_jumps, jumps = serial.tolist()
    ends = np.arange(_RUN - 1 - int(count) % _RUN, len(residuals), _RUN)
    running = run + residuals.cumsum()
    marks = np.concatenate([[0.0], running[ends]])
    runs = marks[1:] - marks[:-1]
    # Differences of neighbouring runs cancel a shift, which would otherwise hide itself as dependence.
    steps = (runs - np.concatenate([[last_run], runs])[:-1])[int(count < _RUN) :]
    return np.array(
        [
            count + len(residuals),
            squares + residuals @ residuals,
            products + last * residuals[0] + residuals[1:] @ residuals[:-1],
            residuals[-1],
            running[-1] - runs.sum(),
            runs[-1] if len(runs) else last_run,
            n_jumps + len(steps),
            jumps + steps @ steps,
        ]
    )


def _dependence(serial: Floats) -> float:
    """The variance of a long sum over what independent rows would give; at least 1."""
    count, squares, products, *_, n_jumps, jumps = serial.tolist()
    if not (count >= 1 and squares > 0 and n_jumps >= 0):
        return 1.0
    correlation = min(max(products / squares, 0), 0.99)
    by_neighbours = (1 + correlation) / (1 - correlation)
    # A few runs say little, so they start from what the neighbours say.
    by_runs = (jumps / (2 * _RUN * squares / count) + 5 * by_neighbours) / (n_jumps + 5)
    return float(max(by_neighbours, by_runs))


def _through_inverse(fitted: Fitted, left: Floats, right: Floats) -> Floats:
    """M·J⁻¹·M' for M = left·right, by way of whichever has fewer rows."""
    if len(right) < len(left):
        return np.asarray(left @ (fitted.times_inverse(right) @ right.T) @ left.T)
    product = left @ right
    return np.asarray(fitted.times_inverse(product) @ product.T)


def _gathered(
    fitted: Fitted, scores: RecentScores | None, given: Block, working: Block, n_later: int
) -> RecentScores:
    """With some of a batch's rows, after which it has `n_later` more."""
    setup, tally, axes = fitted.setup, fitted.tally, fitted.setup.axes
    equation, columns, eta = setup.equation, _watched(setup.design), given.eta(fitted.estimates)
    score, curvature = equation.terms(eta, given.y, given.exposure)
    # Half from the row and half from the family: neither one wild row nor a run of zeros is then proof.
    usual = (
        model_variance(equation, eta, given) * tally.pearson / max(tally.faded_rows or tally.weight, 1e-300)
    )
    usual = np.where(np.isfinite(usual) & (tally.n_rows >= _LEAST_ROWS), usual, score * score)
    variance = given.weighted(given.per_copy(score * score + usual)) / 2
    usable = np.isfinite(variance + curvature) & (variance < 1e100)
    score, curvature = (np.where(usable, given.weighted(values), 0) for values in (score, curvature))
    variance = np.where(usable, variance, 0)

    rows, names = given.matrix.to_array(), setup.design.names
    others = rows if working is given else working.matrix.to_array()
    if len(columns) < len(names):
        rows, names = rows[:, columns], tuple(names[column] for column in columns)
    if scores is None or scores.names != names:
        centre = rows.mean(axis=0) * (np.arange(len(columns)) > 0) * setup.design.plan.intercept
        scores = _arranged(scores, names, centre)
    rows = rows - scores.centre
    # A penalty or a constraint holds the mean score away from zero.
    if fitted.approximation is None:
        held = others @ fitted.times_inverse(fitted.score[None, axes.active])[0]
    else:
        held = solve_triangular(axes.transform, fitted.score, trans="T", check_finite=False)[columns]
        held = (held - held[0] * scores.centre) / max(tally.weight, 1e-300)
    residuals = score / np.sqrt(max(variance.mean(), tally.meat / max(tally.count, 1), 1e-300))
    sums, scatter = scores.sums.copy(), scores.scatter.copy()
    for memory, life in enumerate(MEMORIES.tolist()):
        fade = 0.5 ** (len(given) / life)
        sums[memory], scatter[memory] = fade * sums[memory], fade * fade * scatter[memory]
        if n_later >= _FADED * life:
            continue
        ages = np.exp2(np.arange(1 - len(given), 1) / life)
        own = Plain(rows).gram(ages * ages * variance)
        if fitted.approximation is None:
            curved = rows.T * (ages * curvature)
            own += tally.spread * _through_inverse(fitted, curved, others)
            # Taken row by row, since a batch may have no rows where a smooth's penalty pulls hardest.
            expected = curved @ held
        else:
            expected = given.total(ages) * held
            own *= 1 + len(given) / max(tally.n_rows, 1)
        sums[memory] += (ages * score) @ rows - expected
        scatter[memory] += symmetric(own)
    serial = _serial_sums(scores.serial, np.clip(residuals, -10, 10))
    return scores.model_copy(update={"sums": sums, "scatter": scatter, "serial": serial})


def _places(design: Design, names: tuple[str, ...]) -> dict[str, list[int]]:
    """Each watched term's columns among the names."""
    places = {name: place for place, name in enumerate(names)}
    terms = {term.name: design.names[term.columns] for term in design.terms}
    return {
        term: own
        for term, each in terms.items()
        if (own := [places[name] for name in each if name in places])
    }


def _chance(inverse: Floats, shift: Floats, own: list[int]) -> float:
    scaled = solve(inverse[np.ix_(own, own)], shift[own])
    return 1.0 if scaled is None else float(special.chdtrc(len(own), shift[own] @ scaled))


def _findings(fitted: Fitted, names: tuple[str, ...], sums: Floats, scatter: Floats) -> dict[str, str]:
    """What has moved, by term; nothing unless the alarm is raised."""
    design, rising = fitted.setup.design, fitted.setup.equation.link.direction or 1
    diagonal = np.abs(scatter.diagonal())
    inverse = solve(scatter + np.diag(np.where(diagonal > 0, 1e-9 * diagonal, 1)), np.eye(len(sums)))
    if inverse is None or not (inverse.diagonal() > 0).all():
        return {}
    shift, places = -inverse @ sums, _places(design, names)
    errors = shift / np.sqrt(inverse.diagonal())
    alone = special.chdtrc(1, errors**2).tolist()
    chances = {
        term: len(design.terms) * (alone[own[0]] if len(own) == 1 else _chance(inverse, shift, own))
        for term, own in places.items()
    }
    if design.plan.intercept and scatter[0, 0] > 0:
        chances[INTERCEPT] = float(special.chdtrc(1, sums[0] ** 2 / scatter[0, 0]))
    least = min(chances.values(), default=1.0)
    if not min(special.chdtrc(len(sums), -shift @ sums), least) < _ALARM / 3:
        return {}

    def words(term: str) -> str:
        if term not in places:
            return f"the overall level {'rose' if rising * sums[0] < 0 else 'fell'}"
        most = max(places[term], key=lambda place: abs(errors[place]))
        moved = f"{quote(names[most])} {'rose' if errors[most] > 0 else 'fell'}"
        return (
            f"the term {quote(term)} changed, most where {moved}"
            if places[term][1:]
            else f"the coefficient {moved}"
        )

    return {term: words(term) for term, chance in chances.items() if chance <= max(_NAMED, least)}


def watch(fitted: Fitted, given: Block, working: Block) -> Monitor:
    """The monitor after these rows, which `fitted` has not learnt; as given, and in working axes."""
    monitor, scores = fitted.monitor, fitted.monitor.scores
    for start in range(max(len(given) - int(_FADED * MEMORIES.max()), 0), len(given), DENSE_ROWS):
        rows = slice(start, start + DENSE_ROWS)
        some = given if len(given) <= DENSE_ROWS else given.take(rows)
        scores = _gathered(
            fitted, scores, some, some if working is given else working.take(rows), len(given) - rows.stop
        )
    assert scores
    if not np.abs(scores.scatter).max() + np.abs(scores.sums).max() < 1e200:
        return monitor.model_copy(update={"scores": None})
    before, n_rows = fitted.tally.n_rows, fitted.tally.n_rows + len(given)
    moved: dict[str, str] = {}
    if n_rows // _LOOK > before // _LOOK and scores.serial[0] >= _LOOK:
        dependence = _dependence(scores.serial)
        for sums, scatter in zip(scores.sums, scores.scatter, strict=True):
            moved |= _findings(fitted, scores.names, sums, dependence * scatter)
    if not moved:
        return monitor.model_copy(update={"scores": scores})
    earlier = monitor.moved if before - monitor.drift_at < _EPISODE else {}
    return Monitor.model_construct(scores=scores, drift_at=n_rows, moved=earlier | moved)


def drift_notice(fitted: Fitted) -> Notice | None:
    """It stands until a refit is asked for, or under forgetting until the old rows have faded."""
    monitor, half_life = fitted.monitor, fitted.half_life
    if not monitor.drift_at or fitted.tally.n_rows - monitor.drift_at > 10 * (half_life or math.inf):
        return None
    found = list(monitor.moved.values())
    what = "; ".join(found[:8]) + (f"; and {len(found) - 8} more" if len(found) > 8 else "")
    asked = fitted.setup.spec.online.half_life
    cure = "Shorten online.half_life" if asked else 'Set online.half_life to "auto"'
    cure = "Add what the model lacks" if asked == "auto" else cure
    message = (
        f"Up to row {monitor.drift_at:,}, new rows departed from the model well beyond chance"
        f"{': ' * bool(what)}{what}. The process may have changed. "
        f"{cure}, or fit recent rows anew."
    )
    return Notice(code="drift", message=message)
