//! Analytic derivatives against finite differences in the weights, the field and the geometry.

use serde_json::Value;

use crate::support::*;

const CATION: &str = r#"{ from = "HOMO" }"#;
const ANION: &str = r#"{ to = "LUMO" }"#;
const ENSEMBLE_DENSITY: &str = "method.scheme=ensemble-density";
const EXACT: &str = "basis.fitting=none";

/// Lithium hydride has its HOMO and LUMO in one irrep, and this water has no symmetry but its
/// plane.
const LITHIUM_HYDRIDE: &str = "Li 0 0.1 0\nH 0.3 0.5 1.5";

struct Case<'a> {
    atoms: &'a str,
    basis: &'a str,
    functional: &'a str,
    states: &'a [(&'a str, f64)],
    settings: &'a [&'a str],
}

impl Case<'_> {
    fn run(&self, shift: &[f64], extra: &[String]) -> Value {
        let mut shifts = shift.iter().chain(std::iter::repeat(&0.0));
        let moved = self.atoms.lines().map(|line| {
            let (symbol, numbers) = line.split_once(' ').unwrap();
            let numbers = numbers.split(' ').map(|number| {
                (number.parse::<f64>().unwrap() / 0.529_177_210_903 + shifts.next().unwrap())
                    .to_string()
            });
            format!("{symbol} {}", numbers.collect::<Vec<_>>().join(" "))
        });
        let atoms = moved.collect::<Vec<_>>().join("\n");
        let weights = self
            .states
            .iter()
            .zip(1..)
            .map(|((_, weight), index)| format!("state.{index}.weight={weight}"));
        let own: Vec<String> = weights.chain(extra.iter().cloned()).collect();
        let common = [
            "molecule.units=bohr",
            "method.grid=coarse",
            "scf.tolerance=1e-9",
            "scf.stability=off",
            "molecule.electric_field=[1e-3, 0, 0]",
        ];
        let settings: Vec<&str> = common
            .iter()
            .chain(self.settings)
            .copied()
            .chain(own.iter().map(String::as_str))
            .collect();
        results(
            &input(
                &atoms,
                self.basis,
                self.functional,
                &self.states.iter().map(|state| state.0).collect::<Vec<_>>(),
            ),
            &settings,
        )
    }

    /// One seeded direction in each of the three spaces checks every component at once.
    fn check(&self) {
        let centre = self
            .run(&[], &["properties.densities=true".into(), "properties.gradients=true".into()]);
        let mut random = fastrand::Rng::with_seed(7);
        let mut direction =
            |count: usize| (0..count).map(|_| 2.0 * random.f64() - 1.0).collect::<Vec<_>>();
        let along = |values: Vec<f64>, direction: &[f64]| -> Vec<f64> {
            values
                .chunks(direction.len())
                .map(|chunk| chunk.iter().zip(direction).map(|(a, b)| a * b).sum())
                .collect()
        };
        let energies = |results: Value| {
            [of_states(&results, "energy"), vec![number(&results, "ensemble_energy")]].concat()
        };
        let slopes = |step: f64, run: &dyn Fn(f64) -> Value| -> Vec<f64> {
            energies(run(step))
                .iter()
                .zip(energies(run(-step)))
                .map(|(plus, minus)| (plus - minus) / (2.0 * step))
                .collect()
        };

        let motion = direction(3 * self.atoms.lines().count());
        let gradients =
            [of_states(&centre, "gradient"), numbers(&centre["ensemble_gradient"])].concat();
        let found = slopes(3e-4, &|step| {
            self.run(&motion.iter().map(|part| step * part).collect::<Vec<_>>(), &[])
        });
        assert_close(&along(gradients, &motion), &found, 3e-6);

        let field = direction(3);
        let found = slopes(5e-5, &|step| {
            self.run(
                &[],
                &[format!(
                    "molecule.electric_field={:?}",
                    [1e-3 + step * field[0], step * field[1], step * field[2]]
                )],
            )
        });
        let dipoles: Vec<f64> =
            along(of_states(&centre, "dipole"), &field).iter().map(|dipole| -dipole).collect();
        assert_close(&dipoles, &found[..dipoles.len()], 3e-5);

        // In a field the forces sum to that on the net charge, and the charges say that the density
        // holds N_I.
        let charges = along(of_states(&centre, "charges"), &vec![1.0; motion.len() / 3]);
        let net: Vec<f64> = of_states(&centre, "electrons")
            .iter()
            .map(|electrons| number(&centre, "states.0.electrons") - electrons)
            .collect();
        assert_close(&charges, &net, 1e-8);
        let sums =
            along(of_states(&centre, "gradient"), &[1.0, 0.7, -0.3].repeat(motion.len() / 3));
        assert_close(&sums, &net.iter().map(|charge| -1e-3 * charge).collect::<Vec<_>>(), 1e-7);

        if centre["frontier_rotation"] != "decouple" {
            let weights = of_states(&centre, "weight");
            let mean = |key: &str| {
                (0..3)
                    .map(|axis| {
                        weights
                            .iter()
                            .zip(of_states(&centre, key).chunks(3))
                            .map(|(w, dipole)| w * dipole[axis])
                            .sum()
                    })
                    .collect::<Vec<f64>>()
            };
            assert_close(&mean("dipole"), &mean("ks_dipole"), 1e-6);
            self.check_weights(&centre);
        }
    }

    /// d(Σ w E)/dw_I = E_I − r_I E_0, and the same for the dipole.
    fn check_weights(&self, centre: &Value) {
        let Some(&(_, weight)) = self.states.first().filter(|state| state.1 > 0.0 && state.1 < 1.0)
        else {
            return;
        };
        let totals = |step: f64| {
            let results = self.run(&[], &[format!("state.1.weight={}", weight + step)]);
            let dipole: f64 = of_states(&results, "weight")
                .iter()
                .zip(of_states(&results, "ks_dipole.2"))
                .map(|(w, dipole)| w * dipole)
                .sum();
            [number(&results, "ensemble_energy"), dipole]
        };
        let (plus, minus) = (totals(2e-4), totals(-2e-4));
        let electrons = of_states(centre, "electrons");
        let ratio = if centre["input"]["ensemble"]["kind"] == "pplb" {
            1.0
        } else {
            electrons[1] / electrons[0]
        };
        for (index, (key, tolerance)) in
            [("energy", 1e-6), ("dipole.2", 3e-5)].into_iter().enumerate()
        {
            let values = of_states(centre, key);
            assert_close(
                &[(plus[index] - minus[index]) / 4e-4],
                &[values[1] - ratio * values[0]],
                tolerance,
            );
        }
    }
}

fn check(atoms: &str, functional: &str, states: &[(&str, f64)], settings: &[&str]) {
    Case { atoms, basis: "6-31g", functional, states, settings }.check();
}

#[test]
fn reference_values() {
    check_reference("response");
}

#[test]
fn state_averaged_functional_families() {
    for functional in ["hf", "lda", "pbe", "tpss", "cam-b3lyp"] {
        println!("{functional}");
        check(BENT_WATER, functional, &[(SINGLET, 0.2), (TRIPLET, 0.3)], &[]);
    }
}

#[test]
fn ensemble_density_functional_families() {
    for functional in ["hf", "elda", "pbe0", "r2scan"] {
        println!("{functional}");
        check(BENT_WATER, functional, &[(SINGLET, 0.3), (DOUBLE, 0.1)], &[ENSEMBLE_DENSITY]);
    }
    check(
        BENT_WATER,
        "elda",
        &[(SINGLET, 0.2)],
        &[ENSEMBLE_DENSITY, "state.1.exchange_curvature=[0.1, -0.02, -0.1]"],
    );
}

#[test]
fn open_shell_rules() {
    check(BENT_WATER, "gx24", &[(SINGLET, 0.2), (DOUBLE, 0.1)], &[EXACT]);
    check(
        BENT_WATER,
        "pbe0",
        &[(SINGLET, 0.3)],
        &["method.open_shells=total-density", "method.lambda=0.4"],
    );
    check(BENT_WATER, "hf", &[(SINGLET, 0.3)], &["method.ensemble_correlation=evwn5"]);
}

#[test]
fn charged_ensembles() {
    check(BENT_WATER, "pbe0", &[(CATION, 0.3), (ANION, 0.1)], &[]);
    check(BENT_WATER, "lda", &[(CATION, 0.3)], &[ENSEMBLE_DENSITY]);
    check(
        BENT_WATER,
        "pbe0",
        &[(CATION, 0.4)],
        &[ENSEMBLE_DENSITY, "method.orbitals=unrestricted", "ensemble.kind=pplb"],
    );
    check(
        "N 0 0 0.142\nH 0.1 0.803 -0.497\nH 0 -0.83 -0.47",
        "pbe",
        &[(CATION, 0.3)],
        &["molecule.multiplicity=2", "ensemble.kind=pplb"],
    );
}

#[test]
fn relaxed_and_decoupled_frontier_rotations() {
    check(LITHIUM_HYDRIDE, "hf", &[(SINGLET, 0.25)], &["scf.frontier_rotation=relax", EXACT]);
    for functional in ["hf", "pbe0"] {
        check(
            LITHIUM_HYDRIDE,
            functional,
            &[(SINGLET, 0.25), (TRIPLET, 0.25), (DOUBLE, 0.25)],
            &["scf.frontier_rotation=decouple"],
        );
    }
}

#[test]
fn weights_of_zero_and_one() {
    check(BENT_WATER, "elda", &[(SINGLET, 0.0)], &[ENSEMBLE_DENSITY]);
    check(BENT_WATER, "pbe", &[(SINGLET, 1.0)], &[]);
    check(BENT_WATER, "pbe0", &[(TRIPLET, 0.3), (SINGLET, 0.0)], &[]);
    let results = results(
        &input(WATER, "6-31g", "hf", &[SINGLET]),
        &["state.1.weight=0", "properties.densities=true"],
    );
    assert!(results["states"][0]["dipole"].is_array() && results["states"][1]["dipole"].is_null());
    assert!(has_remark(&results, "warnings", "no density"));
}

#[test]
fn core_potentials_and_cartesian_functions() {
    Case {
        atoms: "H 0.2 0.1 0\nI 0 0 1.6",
        basis: "def2-svp",
        functional: "hf",
        states: &[],
        settings: &[],
    }
    .check();
    Case {
        atoms: BENT_WATER,
        basis: "6-31g*",
        functional: "pbe",
        states: &[],
        settings: &["basis.cartesian=true", EXACT],
    }
    .check();
}

#[test]
fn a_singular_hessian_is_reported() {
    // At these weights SAHF is exactly flat along the hole-particle rotation.
    let flat = input(LITHIUM_HYDRIDE, "6-31g", "hf", &[TRIPLET, SINGLET, DOUBLE]);
    Folder::new()
        .run(&flat, &["scf.frontier_rotation=relax", "properties.densities=true"])
        .exits(3, &["singular"]);
}

#[test]
fn the_dimer_has_the_closed_form_of_the_density_driven_correlation() {
    for (scheme, w, repulsion) in [
        ("state-averaged", 0.25, 1.0),
        ("ensemble-density", 0.4, 3.5),
        ("state-averaged", 0.1, 5.0),
    ] {
        let job = format!(
            "lattice = {{ U = {repulsion}, potential = [-0.5, 0.5] }}\n\
             method = {{ functional = 'hf', scheme = '{scheme}' }}\nstate = [{SINGLET}]"
        );
        let results = results(
            &job,
            &[
                &format!("state.1.weight={w}"),
                "properties.densities=true",
                "scf.tolerance=1e-10",
                "scf.frontier_rotation=relax",
            ],
        );
        let (n, excited) = (
            number(&results, "site_occupations.0"),
            number(&results, "states.1.site_occupations.0"),
        );
        let (rest, polarisation): (f64, f64) = (1.0 - w, n - 1.0);
        let closed_form = -w
            * polarisation
            * (excited - 1.0)
            * (2.0 / (rest * rest - polarisation.powi(2)).sqrt()
                + repulsion * (1.0 + w) / (rest * rest));
        assert!(closed_form.abs() > 1e-3);
        assert_close(&[number(&results, "density_driven_correlation")], &[closed_form], 1e-8);
    }
}

#[test]
fn the_density_driven_correlation_is_continuous_at_equal_occupations() {
    let at = |double: f64| {
        let settings = [
            ENSEMBLE_DENSITY,
            "state.1.weight=0.4",
            &format!("state.2.weight={double}"),
            "properties.densities=true",
            "scf.tolerance=1e-9",
        ];
        number(
            &results(&input(LITHIUM_HYDRIDE, "6-31g", "lda", &[SINGLET, DOUBLE]), &settings),
            "density_driven_correlation",
        )
    };
    assert_close(&[at(0.3)], &[0.5 * (at(0.299) + at(0.301))], 1e-5);
}
