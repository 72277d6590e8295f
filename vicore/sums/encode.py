"""A table's usable rows as a block."""

from vicore.columns.levels import level_key
from vicore.columns.values import Labels
from vicore.design.encoding import Design
from vicore.design.matrix import Matrix
from vicore.design.members import hashes_of
from vicore.design.rows import Rows
from vicore.design.slopes import members_in
from vicore.design.unseen import check_outcomes, refuse_unseen
from vicore.numerics.arrays import Floats
from vicore.sums.blocks import Block


def _cluster_keys(labels: Labels) -> Floats:
    """A hash of each label, so that partitions agree on it without sharing a list of clusters."""
    return hashes_of([level_key(level) for level in labels.levels])[labels.codes]


def block_of(design: Design, rows: Rows, inputs: list[Floats], matrix: Matrix, first: int = 0) -> Block:
    copies = rows.weights if design.plan.spec.weight_type == "frequency" else None
    precision = rows.weights if design.plan.spec.weight_type == "variance" else None
    cluster = None if rows.cluster is None else _cluster_keys(rows.cluster)
    columns = rows.y, rows.exposure, rows.offset, rows.weights, copies, cluster
    return Block(
        matrix,
        *columns,
        first,
        precision=precision,
        given=rows.weights if copies is None else None,
        groups=members_in(design, rows, inputs),
    )


def checked_block(design: Design, rows: Rows, cure: str) -> Block:
    """For rows that came after the design was frozen. `cure` goes with the refusal of an unseen level."""
    check_outcomes(design, rows)
    inputs = design.look_up(rows)
    refuse_unseen(design, rows, inputs, cure)
    return block_of(design, rows, inputs, design.matrix(inputs, rows.n_rows))
