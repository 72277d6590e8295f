"""Blocks laid out on the dense places, and what they add to the quadratic."""

from dataclasses import dataclass, replace

import numpy as np

from vicore.design.matrix import Coded, Matrix, Mixed, Plain
from vicore.design.members import Members
from vicore.numerics.arrays import Floats, Integers
from vicore.response.equations import Equation
from vicore.state.groups import Grouping, Groups
from vicore.sums.blocks import Block, Tuple
from vicore.sums.meat import Tally, model_variance, tally_rows

#: Up to this many entries, one array beats codes and sparse products.
_SMALL = 20_000


@dataclass(frozen=True, slots=True)
class Point:
    dense: Floats
    #: A row for each of the largest group's levels that is in play.
    levels: Floats

    def moved(self, step: "Point", share: float) -> "Point":
        return Point(self.dense + share * step.dense, self.levels + share * step.levels)


@dataclass(frozen=True)
class Layout:
    """All that placing a block needs of the groups, and so all that a worker is sent."""

    width: int
    #: Of the active columns.
    places: Integers
    origin: Floats
    largest: int
    #: For each group: its whitening, the ids of its levels in play, and for a smaller one their first places.
    groups: tuple[tuple[Floats, Floats, Integers], ...]

    @classmethod
    def of(cls, groups: Groups, active: Floats, in_play: Floats) -> "Layout":
        def entry(each: Grouping) -> tuple[Floats, Floats, Integers]:
            if each is groups.major:
                return each.whitening, in_play, np.empty(0, np.intp)
            return each.whitening, each.levels.whole.ids, each.places[:, 0]

        entries = tuple(map(entry, groups.groupings))
        return cls(groups.width, groups.places[active], groups.origin[active], groups.largest, entries)

    def place(self, block: Block) -> Block:
        """From working axes to the dense places. The largest group comes first, and stays off them."""
        coded: list[Coded] = []
        placed: list[Members] = []
        for place, (whitening, ids, firsts) in enumerate(self.groups):
            given = block.groups[place]
            codes, slopes = np.searchsorted(ids, given.ids)[given.codes], given.slopes @ whitening
            placed.insert(
                0 if place == self.largest else place, Members(ids, given.labels[:0], codes, slopes)
            )
            if place != self.largest:
                coded += [Coded(codes, firsts + k, np.ascontiguousarray(z)) for k, z in enumerate(slopes.T)]
        matrix = _beside(block.matrix, len(block), np.append(self.places, self.width), coded)
        return replace(block, matrix=matrix, offset=block.eta(self.origin), groups=tuple(placed))

    def flattened(self, point: Point, block: Block) -> Block:
        """From working axes to one column that holds the linear predictor, but for the offset."""
        linear = block.matrix.times(self.origin) + linear_part(self.place(block), point)
        return replace(block, matrix=Plain(linear[:, None]), groups=())


def _beside(matrix: Matrix, n_rows: int, places: Integers, coded: list[Coded]) -> Matrix:
    """`places` has one more entry than the matrix has columns: the new width, which is the sink."""
    width = int(places[-1])
    if isinstance(matrix, Plain):
        wide = Mixed(n_rows, width, width, [matrix.array], places[:-1], coded)
    else:
        own = [replace(part, columns=places[part.columns]) for part in matrix.coded]
        wide = Mixed(
            n_rows, width, int(places[matrix.intercept]), matrix.strips, places[matrix.columns], own + coded
        )
    return Plain(wide.to_array()) if n_rows * width <= _SMALL else wide


def _by_level(matrix: Matrix, codes: Integers, weights: Floats, out: Floats) -> None:
    """Each level's weighted sum of the rows, written into `out`."""
    n_levels = len(out)
    if isinstance(matrix, Plain) and matrix.array.size <= _SMALL:
        np.add.at(out, codes, matrix.array * weights[:, None])
        return
    from scipy.sparse import csc_array

    grouping = csc_array((weights, codes, np.arange(len(codes) + 1)), shape=(n_levels, len(codes)))
    if isinstance(matrix, Plain):
        out[:] = grouping @ matrix.array
        return

    def put(columns: Integers, sums: Floats) -> None:
        kept = columns < matrix.width
        out[:, columns[kept]] = sums if kept.all() else sums[:, kept]

    put(matrix.columns, grouping @ np.ascontiguousarray(matrix.dense))
    put(np.array([matrix.intercept]), np.bincount(codes, weights, n_levels)[:, None])
    for part in matrix.coded:
        counts = np.bincount(codes * part.size + part.codes, part.scaled(weights), n_levels * part.size)
        put(part.columns, part.by_column(counts.reshape(-1, part.size).T).T)


def _strips(block: Block, weights: Floats, n_levels: int) -> Floats:
    """The largest group's part of the weighted Gram matrix."""
    codes, slopes = block.groups[0].codes, block.groups[0].slopes
    size = slopes.shape[1]
    strips = np.zeros((n_levels, size, size + block.matrix.width))
    for k in range(size):
        weighted = weights * slopes[:, k]
        _by_level(block.matrix, codes, weighted, strips[:, k, size:])
        for j in range(k + 1):
            strips[:, k, j] = strips[:, j, k] = np.bincount(codes, weighted * slopes[:, j], n_levels)
    return strips


def _offset(block: Block) -> Floats | float:
    return 0.0 if block.offset is None else block.offset


def linear_part(block: Block, point: Point) -> Floats:
    members = block.groups[0]
    own: Floats = np.einsum("ij,ij->i", members.slopes, point.levels[members.codes])
    return np.asarray(block.matrix.times(point.dense) + own)


def _totals(equation: Equation, block: Block, eta: Floats, score: Floats, noise: Floats) -> Floats:
    residual = block.y - (mean := equation.mean(eta, block.exposure))
    variance = equation.family.variance(mean, equation.size(block.exposure))
    ones = np.ones(len(block)) if block.precision is None else block.precision**-2.0
    pearson = np.where((residual != 0) & (variance > 0), residual * residual / variance, 0.0)
    squares, weights = (block.total(block.per_copy(values)) for values in (score * score, ones))
    return np.array([block.total(pearson), squares, noise.sum(), weights])


def _noise(equation: Equation, block: Block, eta: Floats) -> Floats:
    return block.weighted(block.per_copy(model_variance(equation, eta, block)))


def _noise_by_level(members: Members, noise: Floats) -> Floats:
    lengths = np.einsum("ij,ij->i", members.slopes, members.slopes)
    return np.asarray(np.bincount(members.codes, noise * lengths, len(members.ids)))


def linearised(equation: Equation, point: Point, block: Block) -> Tuple:
    """The dense J, the levels' strips, the totals, the summed curvature, and then each group's noises."""
    own, members, n_levels = linear_part(block, point), block.groups[0], len(point.levels)
    eta = own + _offset(block)
    score, curvature = equation.terms(eta, block.y, block.exposure)
    noise = _noise(equation, block, eta)
    totals = _totals(equation, block, eta, score, noise)
    score, curvature = block.weighted(score), block.weighted(curvature)
    pull, size = curvature * own - score, members.slopes.shape[1]
    dense, strips = block.matrix.gram(curvature), _strips(block, curvature, n_levels)
    dense[0] = dense[:, 0] = block.matrix.transpose_times(pull)
    dense[0, 0] = own @ (pull - score)
    for k in range(size):
        strips[:, k, size] = np.bincount(members.codes, pull * members.slopes[:, k], n_levels)
    noises = (_noise_by_level(each, noise) for each in block.groups)
    return Tuple((dense, strips, totals, np.asarray(curvature.sum()), *noises))


def excess_slope(equation: Equation, point: Point, step: Point, share: float, block: Block) -> float:
    """How far the potential's slope along the step exceeds its linearisation, `share` of the way."""
    eta, change = linear_part(block, point) + _offset(block), linear_part(block, step)
    score, curvature = equation.terms(eta, block.y, block.exposure)
    later = equation.score(eta + share * change, block.y, block.exposure)
    return block.total((later - score - share * curvature * change) * change)


@dataclass(frozen=True, slots=True)
class Scatter:
    #: The dense Γ, and the levels' strips of it.
    sums: Tuple
    #: For each group, the largest first: its levels' rows and their noise, as their marks have them.
    marks: Tuple
    tally: Tally

    def __add__(self, other: "Scatter") -> "Scatter":
        return Scatter(self.sums + other.sums, self.marks + other.marks, self.tally + other.tally)


def scatter(equation: Equation, by_model: bool, point: Point, block: Block) -> Scatter:
    eta, n_levels = linear_part(block, point) + _offset(block), len(point.levels)
    score, curvature = equation.terms(eta, block.y, block.exposure)
    noise = _noise(equation, block, eta)
    weights = noise if by_model else block.weighted(block.per_copy(score * score))
    sums = Tuple((block.matrix.gram(weights), _strips(block, weights, n_levels)))
    marks = Tuple(
        np.array([np.bincount(each.codes, block.copies, len(each.ids)), _noise_by_level(each, noise)])
        for each in block.groups
    )
    return Scatter(sums, marks, tally_rows(equation, block, eta, score, curvature))


def weights_of(block: Block) -> Floats:
    """The weight, Pearson's divisor, and the summed response."""
    divisor = block.total(None if block.precision is None else 1 / block.precision)
    return np.array([block.total(), divisor, block.total(block.y)])
