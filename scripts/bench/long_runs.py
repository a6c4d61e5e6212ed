"""What long runs prove on graphs whose number is open. Each call resumes from the last one's checkpoints."""

import json
from collections.abc import Sequence
from pathlib import Path

from bench.harness import COMMAND, Row, execute, figure, graphbounds, interval, print_table
from bench.inputs import Inputs

# For each graph, its command and the bound to aim at.
AIMS = {
    "C500.9": ("clique", 72),
    "C1000.9-complement": ("stability", 111),
    "C2000.9-complement": ("stability", 167),
    "1dc.1024": ("stability", 94),
    "1dc.2048": ("stability", 173),
    "1zc.1024": ("stability", 126),
}
# Here cuts alone reach the aim, and searches would only take their time.
_BY_CUTS = "1dc.2048", "1zc.1024"


def _resumed(name: str, path: str, seconds: float, folder: Path) -> Row:
    """Go on until the runs add up to these seconds, or the aim is proved. Only a verified bound is recorded."""
    (command, aim), record, certificate = AIMS[name], folder / f"{name}.json", folder / f"{name}.cert"
    row = json.loads(record.read_text()) if record.exists() else {"seconds": 0}
    if row["seconds"] >= seconds - 1 or row.get("status") in ("settled", "converged"):
        return row
    files = "--checkpoint", folder / f"{name}.ckpt", "--certificate", certificate
    way = ("--relaxation", "cuts") if name in _BY_CUTS else ("--exact",)
    run = graphbounds(command, path, *way, "--target", aim, "--time-limit", seconds - row["seconds"], *files)
    if not (check := execute([*COMMAND, "verify", certificate, path, "--quiet"])).succeeded:
        raise SystemExit(f"{certificate} was rejected")
    run |= {"seconds": row["seconds"] + run["seconds"], "verify_seconds": check.seconds}
    record.write_text(json.dumps(run := run | {"certificate_bytes": certificate.stat().st_size}))
    return run


def run(inputs: Inputs, names: Sequence[str], seconds: float, folder: Path) -> None:
    if unknown := [name for name in names if name not in AIMS]:
        raise SystemExit(f"there is no long run for {unknown[0]}; choose from {', '.join(AIMS)}")
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for wanted in names or AIMS:
        for name, path in inputs.each([wanted], "clq" if AIMS[wanted][0] == "clique" else "col"):
            row = _resumed(name, path, seconds, folder.resolve())
            costs = row["seconds"], row["certificate_bytes"] / 1e6, row["verify_seconds"]
            rows.append([name, interval(row), AIMS[name][1], *map(figure, costs)])
    print_table(["graph", "proved", "aim", "s", "certificate, MB", "verify, s"], rows)
