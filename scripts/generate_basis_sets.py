"""Write basis_sets/ from the Basis Set Exchange: pip install basis_set_exchange, then run this file."""

from pathlib import Path

import basis_set_exchange as exchange

FOLDER = Path(__file__).resolve().parent.parent / "basis_sets"
HELIUM, KRYPTON, RADON = 2, 36, 86

POPLE = [
    f"{valence}{diffuse}g{polarisation}"
    for valence in ("6-31", "6-311")
    for diffuse in ("", "+", "++")
    for polarisation in ("", "*", "**")
]
DUNNING = [f"{prefix}cc-pv{zeta}z" for prefix in ("", "aug-") for zeta in "dtq"]
UP_TO_KRYPTON = ["sto-3g", *POPLE, *DUNNING, "d-aug-cc-pvdz", "d-aug-cc-pvtz", "cc-pvtz-jkfit", "cc-pvqz-jkfit"]
KARLSRUHE = [f"def2-{size}{diffuse}" for size in ("svp", "tzvp", "tzvpp", "qzvp", "qzvpp") for diffuse in ("", "d")]
UP_TO_RADON = [*KARLSRUHE, "def2-universal-jkfit", "def2-universal-jfit", "sap_helfem_large"]
# Each set for core holes, and the one that gives it H and He, which have no core.
CORE_VALENCE = {
    **{name.replace("pv", "pcv"): name for name in DUNNING},
    **{f"{prefix}pcx-{level}": f"{prefix}pc-{level}" for prefix in ("", "aug-") for level in (1, 2, 3)},
}


def lines_of(name: str, last_element: int) -> list[str]:
    """One set in NWChem format, from its `BASIS` line to its `END`."""
    elements = [number for number in map(int, exchange.get_basis(name)["elements"]) if number <= last_element]
    text = exchange.get_basis(name, elements=elements, fmt="nwchem", header=False, optimize_general=name != "sto-3g")
    return [" ".join(line.split()) for line in text.splitlines() if line.strip() and not line.startswith("#")]


def write(name: str, lines: list[str]) -> None:
    """Under a name that every file system takes."""
    whole = exchange.get_basis(name)
    header = f"# {whole['name']}, version {whole['version']} (Basis Set Exchange {exchange.version()})"
    (FOLDER / f"{name.replace('*', 's').replace('+', 'p')}.nw").write_text("\n".join([header, *lines]) + "\n")


def main() -> None:
    for name in UP_TO_KRYPTON:
        write(name, lines_of(name, KRYPTON))
    for name in UP_TO_RADON:
        write(name, lines_of(name, RADON))
    for name, lightest in CORE_VALENCE.items():
        write(name, lines_of(lightest, HELIUM)[:-1] + lines_of(name, KRYPTON)[1:])


if __name__ == "__main__":
    main()
