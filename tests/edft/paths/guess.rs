use super::*;
use crate::support::*;

fn iterations(results: &Value) -> f64 {
    results["scf"].as_array().unwrap().iter().map(|solve| number(solve, "iterations")).sum()
}

/// The iterations of `new` from atoms and from the checkpoint of `old`, which must lead to the same
/// states.
#[track_caller]
fn compare(old: &str, new: &str) -> [f64; 2] {
    let folder = Folder::new();
    folder.write("old.toml", old).edft(&["run", "old.toml"]).succeeds();
    folder.run(new, &["scf.guess=old.h5"]).succeeds();
    let both = [results(new, &[]), folder.json("job.json")];
    assert_close(&of_states(&both[1], "energy"), &of_states(&both[0], "energy"), 1e-5);
    both.each_ref().map(iterations)
}

#[test]
fn a_near_guess_saves_iterations() {
    let water = |atoms: &str| input(atoms, "6-31g*", "hf", &[TRIPLET, SINGLET]);
    let cation = water(WATER).replace(&format!("{TRIPLET}, {SINGLET}"), "")
        + "molecule.charge = 1\nmolecule.multiplicity = 2\nmethod.scheme = 'ensemble-density'\n";
    let pure = water(WATER) + "ensemble.strategy = 'pure-states'\n";
    let degenerate = |atoms: &str| {
        input(atoms, "6-31g", "hf", &["{ from = '1pi', to = '4sigma', spin = 'triplet' }"])
    };
    let (fluoride, mut random) = ("F 0 0 0\nH 0 0 0.92", fastrand::Rng::with_seed(3));
    for (old, new) in [
        (water(WATER), water(&moved(WATER, &mut random))),
        (water(WATER), water(&WATER.replace("0.1173", "0.12"))),
        (water(WATER).replace(" }", ", weight = 0.32 }"), water(WATER)),
        (water(WATER) + "basis.cartesian = true\n", water(WATER)),
        (degenerate(fluoride), degenerate(&moved(fluoride, &mut random))),
        (cation.clone(), cation),
        (pure.clone(), pure),
    ] {
        let [fresh, guessed] = compare(&old, &new);
        assert!(guessed < fresh, "{guessed} iterations against {fresh} for\n{new}");
    }
}

#[test]
fn a_far_guess_does_not_change_the_states() {
    let job = |basis: &str, functional: &str, states: &[&str]| {
        input(FORMALDEHYDE, basis, functional, states) + "method.grid = 'coarse'\n"
    };
    let small = job("sto-3g", "hf", &[TRIPLET]);
    // With diffuse functions the LUMO is a Rydberg orbital, and no longer the π*.
    compare(&small, &job("6-31++g", "hf", &[TRIPLET]));
    compare(&job("6-31g", "hf", &[TRIPLET]), &small);
    compare(&small, &job("sto-3g", "lda", &[TRIPLET]));
    compare(&job("sto-3g", "hf", &[]), &small);
    compare(&job("sto-3g", "hf", &[DOUBLE]), &small);
}
