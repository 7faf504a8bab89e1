"""One PySCF run as a process of its own: reads peer.json, and writes result.json."""

import json
from pathlib import Path
from typing import Any

import numpy
from pyscf import dft, gto


def main() -> None:
    job = json.loads(Path("peer.json").read_text())
    molecule = gto.M(atom=job["atoms"], basis=job["basis"], charge=job.get("charge", 0), max_memory=20000, verbose=0)
    if job.get("symmetry"):
        molecule.build(symmetry=True)
    functional = {"lda": "slater,vwn5", "m06-2x": "m062x"}.get(job["functional"], job["functional"])
    solver = dft.RKS(molecule, xc=functional).density_fit(auxbasis=job.get("fitting"))
    # Pruned, this has about as many points as edft's normal grid.
    solver.grids.atom_grid = {symbol: (45 if symbol == "H" else 67, 302) for symbol in molecule.elements}
    # Without this, a functional without exact exchange recomputes the integrals in every iteration.
    solver.with_df.build()
    solver.chkfile, solver.conv_check, solver.max_cycle = None, False, 100

    def converged(step: dict[str, Any]) -> bool:
        """edft's criterion: its gradient is twice PySCF's."""
        gradient = solver.get_grad(step["mo_coeff"], step["mo_occ"], step["fock"])
        return bool(2 * numpy.abs(gradient).max() < job["tolerance"])

    solver.check_convergence = converged
    result: dict[str, Any] = {"energy": solver.kernel(), "points": int(numpy.count_nonzero(solver.grids.weights))}
    result["converged"], result["states"] = bool(solver.converged), []
    for multiplicity, count in ((1, job.get("singlets", 0)), (3, job.get("triplets", 0))):
        if count:
            response = solver.TDA().set(nstates=count, singlet=multiplicity == 1, conv_tol=1e-3).run()
            labels = [None] * count
            if job.get("symmetry"):
                from pyscf import symm

                irreps = solver.get_orbsym()
                holes, particles = irreps[solver.mo_occ > 0], irreps[solver.mo_occ == 0]
                leading = [numpy.unravel_index(numpy.abs(x).argmax(), x.shape) for x, _ in response.xy]
                labels = [symm.irrep_id2name(molecule.groupname, holes[i] ^ particles[a]) for i, a in leading]
            for energy, label in zip(response.e, labels, strict=False):
                result["states"].append({"multiplicity": multiplicity, "symmetry": label, "energy": energy})
    Path("result.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main()
