"""Run every accuracy study. Those that read files run only if their path is given."""

import sys
from importlib import import_module
from pathlib import Path

from benchmarks.accuracy.harness import Study, command_line

NAMES = (
    *("published", "additive", "plateau", "efficiency", "costs", "coverage", "smooths", "prediction"),
    *("rates", "ordered", "trending", "streaming", "streamed_coverage", "learners", "drift", "forgetting"),
    *("surfaces", "rentals", "groups"),
)


def main() -> None:
    studies: dict[str, Study] = {name: import_module(f"{__package__}.{name}").STUDY for name in NAMES}
    parser = command_line(__doc__)
    for name, study in studies.items():
        if study.reads:
            parser.add_argument(f"--{name}", type=Path, metavar="PATH", help=study.reads)
    given = parser.parse_args()
    for name, study in studies.items():
        path = getattr(given, name, None)
        if study.reads and path is None:
            print(f"Skipped {name}: --{name} needs {study.reads}.", file=sys.stderr)
        else:
            study.show(given.repetitions, path, given.images)


if __name__ == "__main__":
    main()
