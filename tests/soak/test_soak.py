import pytest

from tests.soak.run import soak


@pytest.mark.slow
def test_a_short_soak_meets_every_fault_and_counts_each_row_once(tmp_path):
    figures = soak(tmp_path, faults=8, restores=1)
    assert (len(figures["faults"]), sum(figures["faults"].values()), figures["restores"]) == (6, 8, 1)
    assert figures["rows that the restores lost"] > 0
