"""Generalized linear and additive models by the variational-inequality estimator.

The names exported here, `vicore.results` and `vicore.sklearn` are the public interface.
"""

from vicore.errors import Error, Fault, Limits
from vicore.model.api import empty, fit, refit
from vicore.model.model import Model
from vicore.predict.table import Prediction
from vicore.spec.fit import FitSpec
from vicore.sums.files import ParquetFiles

__all__ = [
    "Error",
    "Fault",
    "FitSpec",
    "Limits",
    "Model",
    "ParquetFiles",
    "Prediction",
    "empty",
    "fit",
    "refit",
]
