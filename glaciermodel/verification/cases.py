"""The benchmarks by name."""

from pathlib import Path
from typing import Any

from glaciermodel.output.folder import held_on_root
from gpr.errors import InputError, suggestion

ISMIP_HOM = tuple(f"ismip-hom-{letter}" for letter in "abcdef")
CASES = (*ISMIP_HOM, "vialov", "robin", "kleiner-a", "kleiner-b")


def run_case(
    case: str,
    folder: Path,
    *,
    length_km: float | None = None,
    sliding: bool = False,
    published: Path | None = None,
) -> dict[str, Any]:
    """Write profile.csv and profile.png, and return the measured figures."""
    case, folder = case.lower(), Path(folder)
    if case not in CASES:
        raise InputError(f"There is no benchmark {case!r}. {suggestion(case, CASES)}")
    options = {
        "--length": (length_km is not None, ISMIP_HOM[:4]),
        "--sliding": (sliding, ISMIP_HOM[4:]),
        "--published": (published, ISMIP_HOM),
    }
    for option, (given, cases) in options.items():
        if given and case not in cases:
            raise InputError(f"{option} applies to {', '.join(cases)}, not to {case}. Leave it out.")
    from glaciermodel.runtime import MPI

    with held_on_root(MPI.COMM_WORLD, folder, "glaciermodel verify", [folder / "profile.csv", folder / "profile.png"]):
        return _verify(case, folder, length_km, sliding, published)


def _verify(case: str, folder: Path, length_km: float | None, sliding: bool, published: Path | None) -> dict[str, Any]:
    if case in ISMIP_HOM:
        from glaciermodel.verification.ismip_hom import verify

        return verify(case[-1], folder, 80.0 if length_km is None else length_km, sliding, published)
    if case == "vialov":
        from glaciermodel.verification.vialov import verify_vialov

        return verify_vialov(folder)
    from glaciermodel.verification import heat

    return heat.CASES[case](folder)
