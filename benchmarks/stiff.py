"""Time uq beside libRoadRunner on two stiff models, by the method of `biomodels.py --speed`.

    python benchmarks/stiff.py biomodels.zip

The models are Robertson's reactions (1966), up to time 100,000, and that of Boehm et al. (2014), up
to 240 minutes, which comes from the archive. Set OMP_NUM_THREADS=1.
"""

import argparse
import tempfile
import zipfile
from pathlib import Path

from biomodels import Pair, speeds

from uq.cli.convert import convert_file

ROBERTSON = """
parameters = { k1 = 0.04, k2 = 3e7, k3 = 1e4 }
initial = { A = 1 }

[flows]
slow = "A -> B: k1*A"
very_fast = "B -> C: k2*B^2"
fast = "B -> A: k3*B*C"
"""
ROUNDS = 5


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("zip", type=Path)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(parser.parse_args().zip) as files:
        robertson = Path(folder, "robertson.toml")
        robertson.write_text(ROBERTSON, encoding="utf-8")
        convert_file(robertson, None, force=False)
        pairs = {
            "Robertson": Pair(robertson.with_suffix(".xml"), 1e5),
            "Boehm": Pair(Path(files.extract("BIOMD0000000591.xml", folder)), 240),
        }
        for name, pair in pairs.items():
            reference = next(pair.references())
            rounds = [speeds(pair, reference) for _ in range(ROUNDS)]
            ours, theirs = map(max, zip(*rounds, strict=True))
            ratio = ours / theirs
            print(
                f"{name}: uq {ours:,.0f} runs a second, libRoadRunner {theirs:,.0f}: {ratio:.1f}x"
            )


if __name__ == "__main__":
    main()
