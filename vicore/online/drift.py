"""Whether the loss on rows not yet learnt has shifted by much more than chance would shift it."""

import math

import numpy as np

from vicore.numerics.arrays import Floats
from vicore.results import Notice
from vicore.state.fitted import Fitted, Monitor

#: Recent rows fade with this half-life, so about 700 count.
_RECENT_ROWS = 250
#: In standard errors. It is far out, since the test is repeated at every update.
_THRESHOLD = 5.0
#: A shift by less than this share of the loss is not worth a notice.
_NEGLIGIBLE = 0.1
_LEAST_ROWS = 50
#: The deviance of a one-in-a-million event. Among counts such a row is rare, but not wild.
_RARE_EVENT = 28.0


def watch(monitor: Monitor, losses: Floats, n_rows: int, discrete: bool) -> Monitor:
    """`n_rows` counts all rows learnt, these included."""
    size, variance = len(losses), monitor.squares / max(monitor.count, 1)
    baseline = monitor.count >= _LEAST_ROWS and variance > 0
    # One wild row must not blunt the test for good.
    ceiling = monitor.mean + 15 * math.sqrt(variance) + discrete * _RARE_EVENT if baseline else 1e100
    deviations = np.minimum(losses, ceiling) - monitor.mean
    total, total_squares, count = (
        float(deviations.sum()),
        float(deviations @ deviations),
        monitor.count + size,
    )
    mean, squares = (
        monitor.mean + total / count,
        monitor.squares + max(total_squares - total * total / count, 0),
    )
    if not baseline:
        return Monitor(count, mean, squares)

    weights, fade = 0.5 ** (np.arange(size - 1, -1, -1) / _RECENT_ROWS), 0.5 ** (size / _RECENT_ROWS)
    weighted = weights * deviations
    recent = (
        fade * monitor.recent_weight + float(weights.sum()),
        fade * fade * monitor.recent_squares + float(weights @ weights),
        fade * monitor.recent_excess + float(weighted.sum()),
        fade * fade * monitor.recent_scatter + float(weighted @ weighted),
    )
    drift = monitor.drift_at, monitor.drift_ratio
    for weight, weight_squares, excess, scatter in (recent, (size, size, total, total_squares)):
        # The loss is very skewed. Judged by their own scatter, a few large values cannot raise the alarm.
        own = scatter - excess * excess * weight_squares / weight**2
        error = math.sqrt(max(variance * weight_squares, own) / weight**2 + variance / monitor.count)
        shift = excess / weight
        if weight >= _LEAST_ROWS and abs(shift) > max(_THRESHOLD * error, _NEGLIGIBLE * monitor.mean):
            drift = n_rows, max(1 + shift / max(monitor.mean, 1e-100), 0)
    return Monitor(count, mean, squares, *recent, *drift)


def drift_notice(fitted: Fitted) -> Notice | None:
    """It stands until the next refit, or under forgetting until the old rows have faded."""
    monitor, half_life = fitted.monitor, fitted.setup.spec.online.half_life
    if not monitor.drift_at or (half_life and fitted.tally.n_rows - monitor.drift_at > 10 * half_life):
        return None
    cure = "Shorten online.half_life" if half_life else "Set online.half_life"
    message = (
        f"Up to row {monitor.drift_at:,}, the loss on new rows was about {monitor.drift_ratio:.2g} times "
        f"its usual level, well beyond chance. The process may have changed. {cure}, or fit recent rows anew."
    )
    return Notice(code="drift", message=message)
