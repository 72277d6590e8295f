"""`make test` draws a share of each property's examples, and `make test-all` all of them."""

import os

from hypothesis import settings


def seeded(n_examples):
    share = float(os.environ.get("VIFIT_TEST_SHARE", 1))
    return settings(derandomize=True, deadline=None, database=None, max_examples=round(share * n_examples))
