//! Photoelectron spectra and K edges, and basis sets for single atoms.

use serde_json::Value;

use crate::numerics::scrambled;
use crate::second_order::{energies, spectrum, spectrum_in, state};
use crate::support::*;

const NITROGEN: &str = "N 0 0 0\nN 0 0 1.0977";
const NITROUS_OXIDE: &str = "N 0 0 0\nN 0 0 1.128\nO 0 0 2.312";

fn column<'a>(results: &'a Value, list: &str, key: &'a str) -> Vec<&'a Value> {
    results[list].as_array().unwrap().iter().map(|row| &row[key]).collect()
}

fn values(results: &Value, list: &str, key: &str) -> Vec<f64> {
    column(results, list, key).into_iter().flat_map(numbers).collect()
}

#[test]
fn the_cation_has_its_lines_and_satellites() {
    let folder = Folder::new();
    spectrum_in(&folder, NITROGEN, "--basis=cc-pvdz --singlets=0 --ions=5 --satellites").succeeds();
    let found = folder.json("m.json");
    assert_eq!(column(&found, "ionizations", "symmetry"), ["Sigmag+", "Piu", "Sigmau+", "Sigmag+"]);
    assert!(has_remark(&found, "notes", "only 4 levels"));
    // The measured bands, and the satellite C.
    let lines = values(&found, "ionizations", "energy_ev");
    assert_close(&lines[..3], &[15.6, 17.0, 18.8], 0.4);
    assert_eq!(lines[0], number(&found, "ionization_potential_ev"));
    assert_close(&values(&found, "ionizations", "dyson_norm")[..3], &[0.93; 3], 0.06);
    assert_eq!(at(&found, "satellites.0.symmetry"), "Sigmau+");
    assert_close(&[number(&found, "satellites.0.energy_ev")], &[25.3], 1.2);
    assert!((0.005..0.2).contains(&number(&found, "satellites.0.dyson_norm")));

    assert!(folder.read("m.svg").contains("binding energy"));
    assert!(folder.edft(&["show", "m.h5"]).succeeds().report.contains("satellite"));
    folder.edft(&["export", "m.h5", "--state=cation2", "--nto=dyson.molden"]).succeeds();
}

#[test]
fn only_bound_anions_are_listed() {
    let found = spectrum("Li 0 0 0", "--basis=cc-pvtz --charge=1 --singlets=0 --ions=2");
    assert_eq!(column(&found, "attachments", "symmetry"), ["S", "Po"]);
    // The term values of the lithium atom.
    assert_close(&values(&found, "attachments", "energy_ev"), &[5.39, 3.54], 0.15);
    let water = spectrum(WATER, "--basis=6-31g --singlets=0 --ions=2");
    assert_eq!(texts(&water, "label"), ["anion", "cation", "cation2"]);
    assert!(column(&water, "attachments", "energy").is_empty());
}

#[test]
fn a_bare_ions_flag_takes_no_value() {
    let folder = Folder::new();
    folder
        .write("m.xyz", WATER)
        .edft(&["spectrum", "--ions", "m.xyz", "--basis=sto-3g"])
        .succeeds();
    assert_eq!(values(&folder.json("m.json"), "ionizations", "energy").len(), 1);
}

#[test]
fn each_atom_has_its_own_edge() {
    let found = spectrum(
        NITROUS_OXIDE,
        "--basis=cc-pvdz --edge=N --singlets=2 --set=basis.elements.N=pcx-2",
    );
    assert_close(&values(&found, "core_levels", "atom"), &[1.0, 2.0], 0.0);
    // As measured. The outer atom's ion used to converge 36 eV too high, with a second excitation.
    assert_close(&values(&found, "core_levels", "binding_energy_ev"), &[408.7, 412.6], 0.3);
    assert_eq!(texts(&found, "label"), ["S1", "S2", "N1:1s", "N2:1s"]);
    assert_close(&energies(&found)[1..3], &[401.1, 404.7], 0.6);
    assert_eq!(["S1", "S2"].map(|label| &state(&found, label)["character"]), ["core -> pi*"; 2]);
    assert!(found.get("ionization_potential").is_none());
    assert!(!has_remark(&found, "warnings", "core hole"));
}

#[test]
fn like_atoms_share_a_row_and_a_slight_difference_splits_it() {
    let flags = "--basis=6-31g --edge=O --triplets=1";
    let straight = "O 0 0 1.16\nC 0 0 0\nO 0 0 -1.16";
    let found = spectrum(straight, &format!("{flags} --singlets=1"));
    assert!(has_remark(&found, "warnings", "cannot contract around a core hole"));
    let singlet = state(&found, "S1");
    assert_eq!(singlet["degeneracy"], 4);
    assert!(number(&found, "singlet_triplet_gap_ev") > 0.1);
    let turned = spectrum(&scrambled(straight, 1, 8), &format!("{flags} --singlets=1"));
    assert_close(&energies(&turned), &energies(&found), 0.01);

    let split = spectrum(&straight.replace("-1.16", "-1.166"), &format!("{flags} --singlets=2"));
    let binding = |results| values(results, "core_levels", "binding_energy_ev");
    assert_close(&binding(&split), &binding(&found), 0.05);
    let of_both = |key| ["S1", "S2"].map(|label| number(state(&split, label), key));
    assert_close(
        &of_both("excitation_energy_ev"),
        &[number(singlet, "excitation_energy_ev"); 2],
        0.1,
    );
    let strength: f64 = of_both("oscillator_strength").iter().sum();
    assert_close(&[strength / number(singlet, "oscillator_strength")], &[1.0], 0.02);
}

#[test]
fn a_stopped_edge_goes_on_and_what_cannot_work_is_refused() {
    let flags = "--basis=6-31g --edge=O --singlets=1";
    let folder = Folder::new();
    spectrum_in(&folder, WATER, &format!("{flags} --set=scf.max_iterations=3")).exits(3, &[]);
    folder.edft(&["restart", "m.h5", "--set=scf.max_iterations=100"]).succeeds();
    assert_close(&energies(&folder.json("m.json")), &energies(&spectrum(WATER, flags)), 0.002);

    for (atoms, flags, cause) in [
        (WATER, "--edge=H", "H has no core"),
        (WATER, "--edge=S", "the molecule has no S"),
        (WATER, "--edge=Xx", "unknown element"),
        (WATER, "--edge=O --ions", "a run each"),
        (WATER, "--edge=O --doubles=1", "no doubles at an edge"),
        (WATER, "--edge=O --method=pure-states", "needs the second-order method"),
        (WATER, "--satellites", "go with `ions`"),
        (WATER, "--ions=51", "from 0 to 50"),
        (WATER, "--ions=2 --functional=pbe0", "needs the second-order method"),
        ("H 0 0 0\nI 0 0 1.61", "--edge=I", "a core potential stands for"),
    ] {
        spectrum_in(&Folder::new(), atoms, &format!("--basis=def2-svp {flags}")).exits(2, &[cause]);
    }
}

#[test]
fn a_single_atom_takes_a_basis_of_its_own() {
    let job = input(NITROGEN, "sto-3g", "hf", &[]) + "properties.gradients = true\n";
    let whole = results(&job, &["basis.name=6-31g"]);
    let both = results(&job, &["basis.atoms.N1=6-31g", "basis.atoms.n2=6-31g"]);
    assert_close(&of_states(&both, "energy"), &of_states(&whole, "energy"), 1e-9);
    assert_eq!(at(&both, "system.point_group"), at(&whole, "system.point_group"));

    let folder = Folder::new();
    folder.run(&job, &["basis.atoms.N2=6-31g"]).succeeds();
    let one = folder.json("job.json");
    assert_eq!(at(&one, "system.basis_functions"), 14);
    assert_ne!(at(&one, "system.point_group"), at(&whole, "system.point_group"));
    let other = results(&job, &["basis.atoms.N1=6-31g"]);
    assert_close(&of_states(&other, "energy"), &of_states(&one, "energy"), 1e-8);
    folder.edft(&["export", "job.h5", "--molden=job.molden"]).succeeds();

    let at_length = |length: &str| {
        number(
            &results(&job.replace("1.0977", length), &["basis.atoms.N2=6-31g"]),
            "states.0.energy",
        )
    };
    let slope = (at_length("1.0987") - at_length("1.0967")) / 0.002 * 0.529177210903;
    assert_close(&[number(&one, "states.0.gradient.1.2")], &[slope], 1e-5);
    folder.run(&job, &["basis.atoms.O1=6-31g"]).exits(2, &["unknown atom \"O1\""]);
}

#[test]
fn an_equivalent_input_keeps_each_basis_on_its_atom() {
    let with_dummy = "O\nX 1 1.0\nH 1 0.96 2 52\nH 1 0.99 2 52 3 180";
    let folder = Folder::new();
    let flags = "--basis=sto-3g --triplets=1 --set=basis.atoms.H3=6-31g";
    spectrum_in(&folder, with_dummy, flags).succeeds();
    folder.edft(&["run", "m.T1.toml"]).succeeds();
    let ground = |name| [number(&folder.json(name), "states.0.energy")];
    assert_close(&ground("m.T1.json"), &ground("m.json"), 1e-6);
}
