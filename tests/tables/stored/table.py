"""The rows from which release 0.1.0 made the exports beside this file, in its library and through its client.

They are fitted exactly. Never regenerate the exports.
"""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa

FORMULA = "y ~ wait + C(single) + C(price) + C(id) + shift + day"
_picks = np.array([[row // 2**place % 2 for row in range(64)] for place in range(6)])
_prices = pd.array([Decimal("0.35"), Decimal("1.15")], pd.ArrowDtype(pa.decimal128(5, 2)))
TABLE = pd.DataFrame(
    {
        "wait": pd.to_timedelta([6, 60], unit="h")[_picks[0]],
        "single": np.float32([0.1, 0.7])[_picks[1]],
        "price": _prices[_picks[2]],
        "id": np.array([10**17 + 1, 10**17 + 1001])[_picks[3]],
        "shift": pd.Categorical.from_codes(_picks[4], pd.to_timedelta([8, 12], unit="h")),
        "day": pd.Categorical.from_codes(_picks[5], pd.to_datetime(["2024-01-01", "2024-01-02"])),
        "y": np.arange(64.0),
    }
)
