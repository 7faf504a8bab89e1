"""The REKS singlets of a molecule, as a model for mudslide's surface hopping."""

import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms, units
from edft_ase import _GUESS, Edft, _dotted
from mudslide.models.electronics import ElectronicModel_
from numpy.typing import ArrayLike, NDArray

__all__ = ["EdftModel"]

_ELECTRON_MASSES_PER_DALTON = units._amu / units._me
_LAST_STEP = "last-step.h5"
# In hartree. Near an intersection the forces turn too fast to give the work along a step.
_SMOOTH_GAP = 1.0 / units.Hartree
_LARGEST_JUMP = 0.01 / units.Hartree


class _Step(NamedTuple):
    checkpoint: bytes
    position: NDArray[np.float64]
    energies: NDArray[np.float64]
    forces: NDArray[np.float64]

    def jump_from(self, last: "_Step") -> float:
        """The largest change of a state's energy that its forces do not account for."""
        if min(np.diff(self.energies).min(), np.diff(last.energies).min()) < _SMOOTH_GAP:
            return 0.0
        work = (self.forces + last.forces) @ (self.position - last.position) / 2
        return float(abs(self.energies - last.energies + work).max())


class EdftModel(ElectronicModel_):  # type: ignore[misc]
    """Energies, forces and couplings in atomic units. Each step keeps the orbitals and signs of the one before.

    atoms: the elements and their masses. Their coordinates are `start`, in bohr.
    singlets: 2 or 3.
    functional, basis, charge, settings, command: as for `edft_ase.Edft`.
    """

    def __init__(
        self,
        atoms: Atoms,
        *,
        functional: str,
        basis: str,
        charge: int = 0,
        singlets: int = 2,
        settings: Mapping[str, Any] | None = None,
        command: str | Sequence[str] | None = None,
    ) -> None:
        super().__init__(nstates=singlets, ndims=3, nparticles=len(atoms), atom_types=list(atoms.symbols))
        self.start = atoms.positions.ravel() / units.Bohr
        self.mass = np.repeat(atoms.get_masses(), 3) * _ELECTRON_MASSES_PER_DALTON
        #: The whole results file of this step.
        self.output: dict[str, Any] = {}
        self._command = command
        self._parameters = {"functional": functional, "basis": basis, "charge": charge}
        self._settings = _dotted(settings or {}) | {"reks.singlets": singlets, "properties.couplings": True}

    def compute(
        self, X: ArrayLike, couplings: object = None, gradients: object = None, reference: _Step | None = None
    ) -> None:
        """Gives all forces and couplings. `reference` is the trajectory's last step."""
        # mudslide changes its positions in place, and shares arrays between the copies of a model.
        self._position = np.array(X, dtype=float)
        checkpoint = self._run(reference.checkpoint if reference else None)
        count, singlets = self.nstates, self.output["states"][: self.nstates]
        energies, labels = np.array([state["energy"] for state in singlets]), [state["label"] for state in singlets]
        self._hamiltonian = np.diag(energies)
        self._force = -np.array([np.ravel(state["gradient"]) for state in singlets])
        self._reference = _Step(checkpoint, self._position, energies, self._force)
        if reference and (jump := self._reference.jump_from(reference)) > _LARGEST_JUMP:
            cause = "the time step is too long, or a state outside the active pair has crossed"
            warnings.warn(f"a surface jumps by {jump * units.Hartree:.3f} eV: {cause}", RuntimeWarning, stacklevel=2)

        # The force matrix is −⟨k|∇H|l⟩, and ⟨k|∇H|l⟩ = (E_l − E_k) ⟨k|∇l⟩.
        self._force_matrix = np.zeros((count, count, self.ndof))
        self._force_matrix[range(count), range(count)] = self._force
        self._derivative_coupling = np.zeros_like(self._force_matrix)
        for coupling in self.output["couplings"]:
            if "vector" not in coupling:
                raise ZeroDivisionError(f"{' and '.join(coupling['states'])} are degenerate; start off their seam")
            bra, ket = map(labels.index, coupling["states"])
            self._force_matrix[[bra, ket], [ket, bra]] = -np.ravel(coupling["interstate_vector"])
            self._derivative_coupling[[bra, ket], [ket, bra]] = np.outer([1, -1], coupling["vector"])
        self._forces_available = np.ones(count, dtype=bool)
        self._derivative_couplings_available = np.ones((count, count), dtype=bool)

    def _run(self, last_step: bytes | None) -> bytes:
        atoms = Atoms(self.atom_types, self._position.reshape(-1, 3) * units.Bohr)
        with tempfile.TemporaryDirectory(prefix="edft-") as folder:
            settings = self._settings
            if last_step is not None:
                Path(folder, _LAST_STEP).write_bytes(last_step)
                settings = settings | {"scf.guess": _LAST_STEP, "scf.follow_guess": True}
            calculator = Edft(command=self._command, directory=folder, settings=settings, **self._parameters)
            calculator.get_forces(atoms)
            self.output = calculator.output
            return Path(folder, _GUESS).read_bytes()
