"""Independent readers take back what `edft export` writes."""

import json
import warnings

import iodata
import numpy as np
import pytest
from ase import units
from ase.io.cube import read_cube
from iodata.overlap import compute_overlap
from program import WATER, edft, export, run
from pyscf import ao2mo, fci, mcscf, scf
from pyscf.tools import fcidump, molden
from pytest import approx

UNRESTRICTED = ["method.scheme=ensemble-density", "method.orbitals=unrestricted"]


def read_molden(path):
    """Checks that both readers find orthonormal orbitals, and gives what each has read."""
    with warnings.catch_warnings():
        # IOData warns when it has to mend a file's normalisation.
        warnings.simplefilter("error", iodata.utils.LoadWarning)
        data = iodata.load_one(path)
    overlap = compute_overlap(data.obasis, data.atcoords)
    for orbitals in (data.mo.coeffsa, data.mo.coeffsb):
        assert orbitals.T @ overlap @ orbitals == approx(np.eye(orbitals.shape[1]), abs=1e-7)
    molecule, _, coefficients, occupations, _, _ = molden.load(path)
    for orbitals in coefficients if isinstance(coefficients, tuple) else [coefficients]:
        assert orbitals.T @ molecule.intor("int1e_ovlp") @ orbitals == approx(np.eye(orbitals.shape[1]), abs=1e-7)
    assert np.sum(occupations) == approx(data.mo.nelec)
    return data, molecule, coefficients, occupations


def dipole(molecule, coefficients, occupations):
    return scf.hf.dip_moment(molecule, (coefficients * occupations) @ coefficients.T, unit="au", verbose=0)


@pytest.mark.parametrize("cartesian", ["false", "true"])
def test_molden_up_to_g_functions(tmp_path, cartesian):
    shells = {"He": "SSPDFG", "H": "SPD"}
    lines = [
        f"{atom} {kind}\n{0.9 + at} 0.6\n{0.3 + 0.1 * at} 0.5"
        for atom in shells
        for at, kind in enumerate(shells[atom])
    ]
    (tmp_path / "mine.nw").write_text("\n".join(lines))
    settings = ["basis.elements.H=mine.nw", "basis.elements.He=mine.nw", "basis.fitting=none", "molecule.charge=1"]
    results = run(tmp_path, "He 0.1 0 0\nH 0.5 0.6 -0.7", "sto-3g", f"basis.cartesian={cartesian}", *settings)
    data, molecule, coefficients, occupations = read_molden(export(tmp_path, "molden"))
    assert molecule.cart == (cartesian == "true") and max(shell.angmoms[0] for shell in data.obasis.shells) == 4
    assert occupations[:3] == approx([1.5, 0.5, 0])
    mean = np.mean([state["ks_dipole"] for state in results["states"]], axis=0)
    assert dipole(molecule, coefficients, occupations) == approx(mean, abs=1e-8)


def test_molden_with_a_core_potential_and_a_ghost(tmp_path):
    run(tmp_path, "I 0 0 0\nH 0.9 1 0.9\n@He 3 0 0", "def2-svp", "basis.fitting=none", states="")
    data, molecule, _, _ = read_molden(export(tmp_path, "molden"))
    assert (data.atnums.tolist(), data.atcorenums.tolist()) == ([53, 1, 2], [25, 1, 0])
    assert (data.mo.nelec, data.charge) == approx((26, 0))
    assert molecule.ecp["I1"][0] == 28


@pytest.mark.parametrize("settings", [[], ["ensemble.strategy=pure-states"], UNRESTRICTED])
def test_molden_of_one_state(tmp_path, settings):
    results = run(tmp_path, WATER, "cc-pvdz", *settings)
    data = read_molden(export(tmp_path, "molden"))[0]
    assert data.mo.nelec == approx(10) and (data.mo.kind == "unrestricted") == (settings == UNRESTRICTED)
    _, molecule, coefficients, occupations = read_molden(export(tmp_path, "molden", "--state", "t1"))
    assert occupations[4:6] == approx([1, 1], abs=1e-7)
    assert dipole(molecule, coefficients, occupations) == approx(results["states"][1]["ks_dipole"], abs=1e-7)


def cube(folder, *options):
    """The points in bohr, the values there, and the volume of a cell."""
    with open(export(folder, "cube", *options)) as file:
        read = read_cube(file)
    steps = read["spacing"] / units.Bohr
    points = read["origin"] / units.Bohr + np.indices(read["data"].shape).reshape(3, -1).T @ steps
    assert read["atoms"].get_chemical_symbols() == ["O", "H", "H"]
    assert read["atoms"].positions[1] == approx([0.21, 0.7772, -0.4492], abs=1e-5)
    return points, read["data"].ravel(), np.linalg.det(steps)


@pytest.mark.parametrize("cartesian", ["false", "true"])
def test_cubes_have_the_values_that_pyscf_computes(tmp_path, cartesian):
    run(tmp_path, WATER, "cc-pvdz", f"basis.cartesian={cartesian}")
    molecule, _, coefficients, mean, _, _ = molden.load(export(tmp_path, "molden"))
    points, orbital, _ = cube(tmp_path, "--spacing=0.4", "--orbital=LUMO")
    orbitals = molecule.eval_gto("GTOval", points) @ coefficients
    assert orbital == approx(orbitals[:, 5], rel=1e-5, abs=1e-8)
    difference = orbitals[:, 5] ** 2 - orbitals[:, 4] ** 2
    ground = 2 * (orbitals[:, :5] ** 2).sum(axis=1)
    for options, wanted in [
        ([], orbitals**2 @ mean),
        (["--state=T1"], ground + difference),
        (["--state=T1", "--minus=ground"], difference),
    ]:
        assert np.allclose(cube(tmp_path, "--spacing=0.4", *options)[1], wanted, rtol=1e-5, atol=1e-8)


def test_a_difference_of_response_densities_has_the_change_of_dipole(tmp_path):
    ground, triplet = run(tmp_path, WATER, "6-31g", "properties.densities=true")["states"]
    points, values, volume = cube(tmp_path, "--state=T1", "--minus=ground", "--spacing=0.1")
    assert values.sum() * volume == approx(0, abs=2e-3)
    assert -values @ points * volume == approx(np.subtract(triplet["dipole"], ground["dipole"]), abs=2e-3)


def test_a_name_follows_its_orbital_when_the_order_changes(tmp_path):
    results = run(tmp_path, "H 0 0 0\nH 0 0 0.74\nH 6 0 0\nH 6 0.76 0", "sto-3g", "method.functional=pbe")
    assert results["orbitals"]["occupations"] == approx([2, 0, 1.5, 0.5])
    report = edft(tmp_path, "export", "job.h5", "--fcidump=dump", "--active=HOMO:LUMO", "--cube=cube", "--orbital=HOMO")
    assert report.stdout == "cube: orbital 3; its square integrates to 1.000 on the grid\ndump: orbitals 3 4\n"


def lowest_energy(dump):
    return fci.direct_spin1.kernel(dump["H1"], dump["H2"], dump["NORB"], dump["NELEC"], ecore=dump["ECORE"])[0]


def test_fcidump_gives_the_casci_energy_of_pyscf(tmp_path):
    run(tmp_path, WATER, "6-31g", "basis.fitting=none")
    molecule, _, coefficients, _, _, _ = molden.load(export(tmp_path, "molden"))
    dump = fcidump.read(export(tmp_path, "fcidump", "--active", "HOMO-2:LUMO,7"), verbose=False)
    assert (dump["NORB"], dump["NELEC"], dump["MS2"]) == (5, 6, 0)
    casci = mcscf.CASCI(scf.RHF(molecule), 5, 6)
    assert dump["H2"] == approx(ao2mo.restore(8, casci.get_h2eff(coefficients), 5), abs=1e-10)
    assert lowest_energy(dump) == approx(casci.kernel(coefficients)[0], abs=1e-8)


@pytest.mark.parametrize("atoms, basis", [(WATER, "cc-pvdz"), ("I 0 0 0\nH 0 0 1.6", "def2-svp")])
def test_fcidump_has_the_fitted_integrals_of_the_run(tmp_path, atoms, basis):
    results = run(tmp_path, atoms, basis, states="")
    dump = fcidump.read(export(tmp_path, "fcidump", "--active", "HOMO-1:HOMO"), verbose=False)
    assert lowest_energy(dump) == approx(results["ensemble_energy"], abs=1e-8)


def test_fcidump_of_the_hubbard_dimer(tmp_path):
    (tmp_path / "job.toml").write_text("lattice = {t = 1, U = 3, potential = [0, 0], electrons = 2}")
    edft(tmp_path, "run", "job.toml", "--set", "method.functional=hf")
    assert lowest_energy(fcidump.read(export(tmp_path, "fcidump"), verbose=False)) == approx(-1)


def test_a_mixed_state_has_transition_orbitals_and_a_density(tmp_path):
    (tmp_path / "job.xyz").write_text(WATER)
    edft(tmp_path, "spectrum", "job.xyz", "--basis=cc-pvdz", "--singlets=2")
    ground, _, state = json.loads((tmp_path / "job.json").read_text())["states"]
    molecule, signed, orbitals, weights, _, _ = molden.load(export(tmp_path, "nto", "--state=S2"))
    assert sorted(weights[signed > 0], reverse=True) == approx(state["transition_weights"])
    # The particles less the holes give the change of the dipole.
    change = -np.einsum("xij,ip,jp,p->x", molecule.intor("int1e_r"), orbitals, orbitals, signed)
    assert change == approx(np.subtract(state["dipole"], ground["dipole"]), abs=1e-3)
    with open(export(tmp_path, "cube", "--state=S2", "--minus=ground")) as file:
        cube = read_cube(file)
    voxel = np.linalg.det(cube["spacing"]) / units.Bohr**3
    assert cube["data"].sum() * voxel == approx(0, abs=0.02) and abs(cube["data"]).sum() * voxel > 1
