"""One Psi4 run as a process of its own: reads peer.json, and writes result.json."""

import json
from pathlib import Path

import psi4


def main() -> None:
    job = json.loads(Path("peer.json").read_text())
    psi4.core.set_output_file("psi4.out")
    psi4.set_memory("18 GB")
    psi4.set_num_threads(job["threads"])
    psi4.geometry(f"{job['atoms']}\nsymmetry c1\nno_reorient\nno_com")
    options = {
        "basis": job["basis"],
        "df_basis_scf": job["fitting"],
        "scf_type": "mem_df",
        # Pruned, this has about as many points as edft's normal grid.
        "dft_radial_points": 60,
        "dft_spherical_points": 302,
        "dft_pruning_scheme": "robust",
        # edft's criterion: its gradient is four times the commutator's largest element.
        "diis_rms_error": False,
        "d_convergence": job["tolerance"] / 4,
        "e_convergence": 1e-6,
    }
    psi4.set_options(options)
    lda = {"name": "svwn5", "x_functionals": {"LDA_X": {}}, "c_functionals": {"LDA_C_VWN": {}}}
    functional = lda if job["functional"] == "lda" else job["functional"]
    energy, wavefunction = psi4.energy("scf", dft_functional=functional, return_wfn=True)
    result = {"energy": energy, "points": wavefunction.V_potential().grid().npoints(), "converged": True}
    Path("result.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main()
