"""What the prediction routes take and give."""

from typing import Literal

from service.models.options import LEVEL_HELP, VersionOptions
from service.models.schemas import Answer
from vicore.results import Figure, Notice
from vicore.spec.records import Record, about


class PredictOptions(VersionOptions):
    level: float = about(LEVEL_HELP, 0.9, default=0.95, gt=0, lt=1)
    interval: Literal["confidence", "prediction", "none"] = about(
        "An interval for the mean, one for a new response, or none.", "prediction", default="confidence"
    )
    terms: bool = about("Add each term's contribution to the linear predictor.", True, default=False)
    unknown: Literal["error", "null", "reference"] = about(
        "What an unseen level gives: an error, nulls, or the reference level's prediction.",
        "null",
        default="error",
    )
    new_level: Literal["zero", "average"] = about(
        "The mean for a group's unseen level: at an effect of zero, or averaged over the group's spread.",
        "average",
        default="zero",
    )


class Prediction(Record):
    """The prediction for one row."""

    mean: Figure = about("The expected response; with trials, a probability.", 4.2)
    linear: Figure = about("The linear predictor.", 1.435)
    std_error: Figure = about("The standard error of the mean.", 0.11)
    lower: Figure = about("The lower end of the interval.", 3.99)
    upper: Figure = about("The upper end of the interval.", 4.42)
    flags: list[str] = about("What is unusual about the row, such as missing or extrapolated.", [])
    terms: dict[str, Figure] = about("With `_terms`: each term's contribution.", {"x": 0.3}, default={})


class Predictions(Answer):
    """One prediction for each row, in order."""

    predictions: list[Prediction] = about(
        "The predictions.",
        [{"mean": 4.2, "linear": 1.435, "std_error": 0.11, "lower": 3.99, "upper": 4.42, "flags": []}],
    )
    notices: list[Notice] = about("What was inferred in reading the rows, if anything.", [], default=[])
