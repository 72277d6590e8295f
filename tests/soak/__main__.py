"""Two replicas and a worker on PostgreSQL, under observes, through kills, pauses and lossy restores."""

import argparse
import tempfile

from tests.soak.run import soak

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200, help="kills and pauses")
    parser.add_argument("--restores", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    folder = tempfile.mkdtemp(prefix="vifit-soak-")
    print(f"The logs are in {folder}.", flush=True)
    for name, figure in soak(folder, **vars(parser.parse_args())).items():
        print(f"{name}: {figure}")
