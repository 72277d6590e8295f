"""What the last fit chose and found."""

from vicore.results import CalibrationBin, Figure, Notice, PenaltyReport, SolverReport
from vicore.spec.parts import Positive, Strength
from vicore.spec.records import Checked, about


class FitRecord(Checked):
    """What the last fit chose and found. Streaming leaves it as it is."""

    n_initial: int = about("Rows of the first fit; later rows were observed, and age.", 1000, ge=0, lt=2**62)
    level: float = about("The linear predictor that gave the mean response.", 1.1, ge=-1e100, le=1e100)
    slope: Positive = about("A row's curvature at that level.", 3.0)
    magnitude: Strength = about("The size of the response and offset on the linear scale.", 1.0)
    penalty: PenaltyReport = about("The lasso and ridge strengths.", {"l1": 0, "l2": 0, "path": []})
    smoothing: tuple[Strength, ...] = about("The strength of each smooth, margin or level.", [0.3])
    theta: float | None = about("The negative binomial's estimated theta.", None, ge=1e-8, le=1e60)
    solver: SolverReport | None = about("How the solver ended; null if there was no fit.", None)
    efficiency: Figure = about("The least ratio of the MLE's variance to VI's.", 1.0)
    calibration: tuple[CalibrationBin, ...] = about("In-sample calibration.", [])
    notices: tuple[Notice, ...] = about("What the fit had to say.", [])
    n_clusters: int = about("The clusters, under that covariance; else 0.", 0, default=0, ge=0, lt=2**62)
