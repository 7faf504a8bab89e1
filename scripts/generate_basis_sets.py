"""Write basis_sets/ from the Basis Set Exchange: pip install basis_set_exchange, then run this file."""

from pathlib import Path

import basis_set_exchange as exchange

FOLDER = Path(__file__).resolve().parent.parent / "basis_sets"
KRYPTON, RADON = 36, 86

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


def write(name: str, last_element: int) -> None:
    """Write one set in NWChem format, under a name that every file system takes."""
    whole = exchange.get_basis(name)
    elements = [number for number in map(int, whole["elements"]) if number <= last_element]
    text = exchange.get_basis(name, elements=elements, fmt="nwchem", header=False, optimize_general=name != "sto-3g")
    lines = [" ".join(line.split()) for line in text.splitlines() if line.strip() and not line.startswith("#")]
    header = f"# {whole['name']}, version {whole['version']} (Basis Set Exchange {exchange.version()})"
    (FOLDER / f"{name.replace('*', 's').replace('+', 'p')}.nw").write_text("\n".join([header, *lines]) + "\n")


def main() -> None:
    for name in UP_TO_KRYPTON:
        write(name, KRYPTON)
    for name in UP_TO_RADON:
        write(name, RADON)


if __name__ == "__main__":
    main()
