//! Full CI, Kohn–Sham inversion and optimised potentials for atoms and molecules.

use serde_json::Value;

use super::{ANION, CATION, compute, weighted};
use crate::support::*;

const HELIUM: &str = "He 0 0 0";
const SECOND: &str = r#"{ from = "HOMO", to = "LUMO+1" }"#;

/// In bohr, with exact integrals.
fn job(atoms: &str, basis: &str, functional: &str, states: &[(&str, f64)]) -> String {
    let states: Vec<String> =
        states.iter().map(|&(state, weight)| weighted(state, weight)).collect();
    let states: Vec<&str> = states.iter().map(String::as_str).collect();
    input(atoms, basis, functional, &states)
        + "molecule.units = 'bohr'\n"
        + if functional == "exact" { "" } else { "basis.fitting = 'none'\n" }
}

fn hydrogen(distance: f64) -> String {
    format!("H 0 0 0\nH 0 0 {distance}")
}

#[test]
fn the_lowest_singlets_of_helium_and_hydrogen() {
    let cases = [
        (HELIUM.into(), [-2.90059792, -2.13122361, -1.96857163], 3.0),
        (hydrogen(1.4), [-1.17263257, -0.70460933, -0.69002410], 1.0),
    ];
    for (atoms, levels, degeneracy) in cases {
        let found =
            compute(&job(&atoms, "aug-cc-pvtz", "exact", &[(SINGLET, 0.2), (SECOND, 0.15)]));
        assert_close(&of_states(&found, "energy"), &levels, 1e-8);
        assert!(!has_remark(&found, "warnings", "by construction"));
        assert_eq!(of_states(&found, "degeneracy"), [1.0, 1.0, degeneracy]);
        assert!(number(&found, "potential_search.density_error") < 0.02);
    }
}

/// E_Hxc = F − T_s comes from two Lieb maximisations at each neighbouring weight, for one and the
/// same density.
#[test]
fn the_gap_and_the_weight_derivative_give_the_excitation_energy() {
    for (atoms, basis) in [(HELIUM.into(), "aug-cc-pvtz"), (hydrogen(1.4), "aug-cc-pvdz")] {
        for weight in [0.05, 0.25, 0.45] {
            let step = 1e-5;
            let [below, found, above] = [weight - step, weight, weight + step].map(|moved| {
                compute(&format!(
                    "{}exact.density_weights = [{weight}]",
                    job(&atoms, basis, "exact", &[(SINGLET, moved)])
                ))
            });
            let hxc = |run: &Value| {
                number(run, "energy_terms.hartree_exchange")
                    + number(run, "energy_terms.correlation")
            };
            let derivative = (hxc(&above) - hxc(&below)) / (2.0 * step);
            let (orbitals, levels) =
                (numbers(at(&found, "orbitals.energies")), of_states(&found, "exact_energy"));
            assert_close(&[orbitals[1] - orbitals[0] + derivative], &[levels[1] - levels[0]], 1e-4);
            assert_close(&[number(&found, "states.1.weight_derivative")], &[derivative], 1e-4);
        }
    }
}

/// The eigenstates do not depend on the weight, so a component changes as its Kohn–Sham state's ⟨T
/// + W⟩ does.
#[test]
fn the_density_driven_energy_matches_finite_differences() {
    let (w, step) = (0.3, 1e-4);
    for atoms in [HELIUM.into(), hydrogen(3.0)] {
        let [below, found, above] = [w - step, w, w + step]
            .map(|weight| compute(&job(&atoms, "aug-cc-pvdz", "exact", &[(SINGLET, weight)])));
        let [below, above] = [below, above].map(|run| of_states(&run, "correlation_component"));
        let slope = |state: usize| (below[state] - above[state]) / (2.0 * step);
        let wanted = w * (1.0 - w) * (w * slope(1) - (1.0 - w) * slope(0));
        assert_close(&[number(&found, "density_driven_correlation")], &[wanted], 1e-7);
    }
}

#[test]
fn oep_is_hartree_fock_for_two_electrons() {
    for atoms in [HELIUM.into(), hydrogen(1.4)] {
        let [oep, hf] = ["oep", "hf"].map(|functional| {
            compute(&(job(&atoms, "cc-pvtz", functional, &[]) + "scf.tolerance = 1e-9"))
        });
        for path in ["ensemble_energy", "orbitals.energies.0"] {
            assert_close(&[number(&oep, path)], &[number(&hf, path)], 1e-7);
        }
        let [hartree, exchange] =
            ["hartree", "exchange_correlation"].map(|key| numbers(&oep["potential_line"][key]));
        assert_close(
            &exchange,
            &hartree.iter().map(|value| -value / 2.0).collect::<Vec<_>>(),
            1e-5,
        );
        assert_close(
            &[exchange[0]],
            &[if atoms == HELIUM { -1.0 / 8.0 } else { -1.0 / 8.7 }],
            1e-3,
        );
    }
}

#[test]
fn oep_lies_just_above_sahf_and_its_levels_are_weight_derivatives() {
    let (hydride, water) = ("Li 0 0 0\nH 0 0 3", "O 0 0 0.2\nH 0 1.43 -0.9\nH 0 -1.43 -0.9");
    let cases = [
        (hydride, vec![(TRIPLET, 0.3)], ""),
        (hydride, vec![(CATION, 0.2), (ANION, 0.1)], ""),
        (
            water,
            vec![(SINGLET, 0.3)],
            "method.ensemble_correlation = 'vwn5'\nmethod.grid = 'coarse'",
        ),
    ];
    for (atoms, states, more) in cases {
        let run = |functional: &str, state: usize, change: f64| {
            let mut states = states.clone();
            states[state].1 += change;
            compute(&(job(atoms, "6-31g", functional, &states) + more))
        };
        let oep = run("oep", 0, 0.0);
        let sahf = run("hf", 0, 0.0);
        let excess = number(&oep, "ensemble_energy") - number(&sahf, "ensemble_energy");
        assert!((0.0..5e-3).contains(&excess), "{excess}");

        let slope = |state: usize| {
            let [below, above] = [-1e-3, 1e-3].map(|change| {
                let moved = run("oep", state, change);
                number(&moved, "ensemble_energy") + number(&moved, "potential_search.penalty")
            });
            (above - below) / 2e-3
        };
        let slopes: Vec<f64> = (0..states.len()).map(slope).collect();
        let levels = of_states(&oep, "energy");
        let electrons = of_states(&oep, "electrons");
        assert_close(&slopes[..1], &[levels[1] - electrons[1] / electrons[0] * levels[0]], 1e-6);
        if let [cation, anion] = slopes[..] {
            // The two slopes add up to the fundamental gap, whatever the program reports as such.
            let orbitals = numbers(at(&oep, "orbitals.energies"));
            let gap = orbitals[2] - orbitals[1];
            assert_close(&[number(&oep, "kohn_sham_gap")], &[gap], 1e-10);
            let sums = [
                gap + number(&oep, "exchange_only_discontinuity"),
                number(&oep, "fundamental_gap"),
            ];
            assert_close(&sums, &[cation + anion; 2], 1e-6);
        }
    }
}

/// The energies are PySCF's.
#[test]
fn four_electrons_in_a_small_basis() {
    let found =
        compute(&job("Li 0 0 0\nH 0 0 3", "sto-3g", "exact", &[(TRIPLET, 0.2), (CATION, 0.1)]));
    assert_close(&of_states(&found, "energy"), &[-7.88250434, -7.76603498, -7.61346307], 1e-7);
}

#[test]
fn no_single_sahf_ensemble_has_the_density_of_stretched_hydrogen() {
    let at_exact_density = |distance, weight| {
        compute(
            &(job(&hydrogen(distance), "6-31g", "hf", &[(SINGLET, weight)])
                + "exact.density = 'exact'"),
        )
    };
    assert_eq!(at_exact_density(1.4, 0.5)["representable"], true);
    assert_eq!(at_exact_density(6.0, 0.25)["representable"], true);
    let found = at_exact_density(6.0, 0.5);
    assert!(
        found["representable"] == false && has_remark(&found, "warnings", "single SAHF ensemble")
    );
    let [left, right] =
        [0, 1].map(|member| number(&found, &format!("ensembles.{member}.dipole.2")));
    assert_close(&[number(&found, "ensembles.0.share"), left + right], &[0.5, 0.0], 1e-4);
    assert!(left.abs() > 2.0);
}

#[test]
fn the_potential_is_written_and_bad_jobs_are_refused() {
    let (folder, helium) = (Folder::new(), job(HELIUM, "cc-pvdz", "exact", &[]));
    folder.run(&helium, &["exact.line=[[0,0,0],[0,0,10]]"]).succeeds();
    let last: Vec<f64> = folder
        .read("job.potential.csv")
        .lines()
        .last()
        .unwrap()
        .split(',')
        .map(|cell| cell.parse().unwrap())
        .collect();
    assert_close(&last, &[5.0, 0.0, 0.0, 10.0, 0.0, 0.2, -0.1], 1e-6);
    assert!(folder.read("job.potential.svg").contains("xc potential"));
    folder
        .run(&input(WATER, "cc-pvdz", "exact", &[]), &[])
        .exits(4, &["10 electrons", "24 orbitals", "spin-adapted functions"]);
    folder.run(&helium, &["exact.model_functional=pbe"]).exits(2, &["LDA or GGA for correlation"]);
    folder.run(&helium, &["properties.gradients=true"]).exits(2, &["does not go with gradients"]);
    folder.run(&helium, &["method.functional=gs-ec"]).exits(2, &["does not go with a molecule"]);
}

/// The Levy–Zahariev shift holds ∫ v_Hxc n from the analytic integrals, and a sphere's line gives
/// it by quadrature.
#[test]
fn the_tabulated_potential_is_the_one_that_the_orbitals_feel() {
    let found = compute(
        &(job(HELIUM, "aug-cc-pvtz", "exact", &[(SINGLET, 0.25)])
            + "exact.line = [[0, 0, 0], [0, 0, 12]]"),
    );
    let [density, hartree, xc] = ["density", "hartree", "exchange_correlation"]
        .map(|key| numbers(&found["potential_line"][key]));
    let shell = |index: usize| {
        4.0 * std::f64::consts::PI * (index * index) as f64 * 0.03f64.powi(3) * density[index]
    };
    let integral: f64 =
        (0..density.len()).map(|index| shell(index) * (hartree[index] + xc[index])).sum();
    let value = |path: &str| number(&found, path);
    let hxc = value("energy_terms.hartree_exchange") + value("energy_terms.correlation");
    assert_close(&[integral], &[hxc - 2.0 * value("levy_zahariev_shift")], 2e-3);
}
