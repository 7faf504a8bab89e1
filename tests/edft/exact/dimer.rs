//! What the review states of the Hubbard dimer, with t = 1.

use serde_json::Value;

use super::{ANION, CATION, assert_extracted, compute, lattice, weighted};
use crate::support::*;

const CORRELATION: &str = "energy_terms.correlation";

fn dimer(u: f64, asymmetry: f64, functional: &str, weight: f64) -> String {
    lattice(u, &[-asymmetry / 2.0, asymmetry / 2.0], functional, &[weighted(SINGLET, weight)])
}

fn exact(u: f64, asymmetry: f64, weight: f64) -> Value {
    compute(&dimer(u, asymmetry, "exact", weight))
}

fn at_density(u: f64, functional: &str, weight: f64, density: f64, more: &str) -> Value {
    compute(&format!("{}exact.density = {density:?}\n{more}", dimer(u, 0.0, functional, weight)))
}

fn correlation(u: f64, weight: f64, density: f64) -> f64 {
    number(&at_density(u, "exact", weight, density, ""), CORRELATION)
}

/// The closed form of the three singlets, in order.
fn singlets(u: f64, asymmetry: f64) -> [f64; 3] {
    let r = (3.0 * (4.0 + asymmetry * asymmetry) + u * u).sqrt();
    let angle = ((9.0 * u * (asymmetry * asymmetry - 2.0) - u.powi(3)) / r.powi(3)).acos() / 3.0;
    [1.0, 2.0, 3.0].map(|root| {
        2.0 * u / 3.0 + 2.0 * r / 3.0 * (angle + root * std::f64::consts::TAU / 3.0).cos()
    })
}

/// T_s + E_Hx, which is also the energy of one SAHF ensemble.
fn uncorrelated(u: f64, w: f64, n: f64) -> f64 {
    -2.0 * ((1.0 - w).powi(2) - (1.0 - n).powi(2)).sqrt()
        + u / 2.0 * (1.0 + w - (3.0 * w - 1.0) * ((1.0 - n) / (1.0 - w)).powi(2))
}

#[test]
fn extracted_levels_are_the_exact_ones() {
    let mut random = fastrand::Rng::with_seed(5);
    let corners = [0.0, 100.0]
        .into_iter()
        .flat_map(|u| [-100.0, 0.0, 50.0, 100.0].map(|asymmetry| (u, asymmetry)));
    let mut cases: Vec<(f64, f64)> = corners.flat_map(|corner| [corner; 8]).collect();
    cases.extend(
        (0..600)
            .map(|_| (100.0 * random.f64().powi(2), 100.0 * (2.0 * random.f64() - 1.0).powi(3))),
    );
    for (case, (u, asymmetry)) in cases.into_iter().enumerate() {
        let ([ground, single, double], potential) =
            (singlets(u, asymmetry), [-asymmetry / 2.0, asymmetry / 2.0]);
        let (first, second, hole) =
            (random.f64(), random.f64(), -(1.0 + asymmetry * asymmetry / 4.0).sqrt());
        let share = first / (1.0 + first + first * second);
        let (states, levels) = match case % 4 {
            0 => (
                vec![weighted(SINGLET, if case % 8 == 0 { 0.5 } else { first / 2.0 })],
                vec![ground, single],
            ),
            1 => (
                vec![weighted(SINGLET, share), weighted(DOUBLE, share * second)],
                vec![ground, single, double],
            ),
            2 => (
                vec![weighted(TRIPLET, first / 3.0), weighted(SINGLET, second / 3.0)],
                vec![ground, 0.0, single],
            ),
            _ => (
                vec![weighted(CATION, first / 3.0), weighted(ANION, second / 3.0)],
                vec![ground, hole, u + hole],
            ),
        };
        let found = compute(&lattice(u, &potential, "exact", &states));
        assert_close(&of_states(&found, "energy"), &levels, 1e-7);
        assert_extracted(&found, 1e-7, 1e-7);
        assert_eq!(found["warnings"], serde_json::json!([]), "{u} {asymmetry} {states:?}");
    }
}

#[test]
fn ground_state_densities_at_equal_potential_and_repulsion() {
    assert_close(
        &[1.0, 5.0].map(|u| number(&exact(u, u, 0.3), "states.0.site_occupations.0")),
        &[1.2947, 1.4576],
        5e-5,
    );
}

#[test]
fn the_split_has_its_closed_form() {
    for (u, asymmetry, w) in [(1.0, 1.0, 0.2), (5.0, 5.0, 0.5), (5.0, -10.0, 0.35), (3.0, 0.0, 0.4)]
    {
        let found = exact(u, asymmetry, w);
        let value = |path: &str| number(&found, path);
        let (n, excited) =
            (value("site_occupations.0"), value("states.1.exact_site_occupations.0"));
        let bracket = 2.0 / ((1.0 - w) * (1.0 - w) - (1.0 - n).powi(2)).sqrt()
            + u * (1.0 + w) / ((1.0 - w) * (1.0 - w));
        let density_driven = -w * (n - 1.0) * (excited - 1.0) * bracket;
        assert_close(&[value("density_driven_correlation")], &[density_driven], 1e-9);
        assert_close(
            &[value("universal_functional") - value(CORRELATION)],
            &[uncorrelated(u, w, n)],
            1e-9,
        );
        let mean = |key: &str| {
            (1.0 - w) * value(&format!("states.0.{key}")) + w * value(&format!("states.1.{key}"))
        };
        let sums = [
            mean("correlation_energy"),
            mean("correlation_component"),
            mean("state_driven_correlation") + density_driven,
        ];
        assert_close(&sums, &[value(CORRELATION); 3], 1e-9);
    }
}

#[test]
fn the_slopes_at_zero_weight() {
    let step = 1e-5;
    for (u, asymmetry) in [(1.0, 0.1), (1.0, 1.0), (1.0, 5.0), (5.0, 5.0)] {
        let runs = [0.0, step, 2.0 * step].map(|weight| exact(u, asymmetry, weight));
        let slope = |[a, b, c]: [f64; 3]| (4.0 * b - 3.0 * a - c) / (2.0 * step);
        let [ground, excited] =
            [0, 1].map(|state| number(&runs[0], &format!("states.{state}.site_occupations.0")));
        let potential = (correlation(u, 0.0, ground + step) - correlation(u, 0.0, ground - step))
            / (2.0 * step);
        let wanted = [
            (excited - ground) * potential,
            correlation(u, 0.0, 1.0) - correlation(u, 0.0, ground) + (excited - 1.0) * potential,
            (excited - ground) * potential
                + slope([0.0, step, 2.0 * step].map(|weight| correlation(u, weight, ground))),
            -(ground - 1.0) * (excited - 1.0) * (2.0 / (1.0 - (1.0 - ground).powi(2)).sqrt() + u),
        ];
        let paths = [
            "correlation_models.gs_ec",
            "correlation_models.gs_ic",
            CORRELATION,
            "density_driven_correlation",
        ];
        assert_close(
            &paths.map(|path| slope(runs.each_ref().map(|run| number(run, path)))),
            &wanted,
            1e-6,
        );
    }
}

#[test]
fn the_weak_strong_and_symmetric_limits() {
    for (w, n) in [(0.0, 1.4), (0.3, 1.1), (0.3, 0.5), (0.5, 1.2_f64)] {
        let (room, offset): (f64, f64) = (1.0 - w, (n - 1.0).powi(2));
        let bracket = 1.0 + offset / (room * room) * (3.0 - 4.0 * ((1.0 - 3.0 * w) / room).powi(2));
        let weak = -(room * room - offset).powf(1.5) / (16.0 * room * room) * bracket;
        assert_close(&[correlation(1e-3, w, n) / 1e-6], &[weak], 1e-4);
        let strong =
            (n - 1.0).abs().max(w) - 0.5 * (1.0 + w - (3.0 * w - 1.0) * offset / (room * room));
        assert_close(&[correlation(1e4, w, n) / 1e4], &[strong], 3e-4);
        assert_close(&[correlation(3.0, w, 1.0)], &[2.0 * room * (1.0 - 1.25)], 1e-10);
    }
}

#[test]
fn the_weight_derivative_is_taken_at_fixed_density() {
    let (found, step) = (exact(4.0, 3.0, 0.3), 1e-4);
    let hxc = |weight: f64| {
        let moved = at_density(4.0, "exact", weight, number(&found, "site_occupations.0"), "");
        number(&moved, "energy_terms.hartree_exchange") + number(&moved, CORRELATION)
    };
    assert_close(
        &[number(&found, "states.1.weight_derivative")],
        &[(hxc(0.3 + step) - hxc(0.3 - step)) / (2.0 * step)],
        1e-6,
    );
    let given = at_density(4.0, "exact", 0.3, number(&found, "site_occupations.0"), "");
    assert_close(&numbers(at(&given, "site_potentials.external")), &[-1.5, 1.5], 1e-9);
}

#[test]
fn the_table_of_symmetry_breaking() {
    for (u, w) in [
        (3.5, 0.25),
        (20.0, 0.1),
        (20.0, 0.3),
        (3.5, 0.35),
        (1.9, 0.5),
        (3.5, 0.475),
        (3.5, 0.5),
        (30.0, 0.35_f64),
    ] {
        let rho = 2.0 * (1.0 - w) / (u * (3.0 * w - 1.0));
        let shift =
            if w > 1.0 / 3.0 && rho < 1.0 { (1.0 - w) * (1.0 - rho * rho).sqrt() } else { 0.0 };
        let input = |functional| {
            dimer(u, 0.0, functional, w) + "scf = { stability = 'follow', tolerance = 1e-9 }\n"
        };
        let inputs = [
            input("hf"),
            input("exchange-only"),
            input("hf") + "method.scheme = 'ensemble-density'",
        ];
        assert_close(
            &inputs.map(|input| (number(&compute(&input), "site_occupations.0") - 1.0).abs()),
            &[shift, shift, 0.0],
            1e-6,
        );
    }
}

#[test]
fn sahf_descends_into_the_deeper_well() {
    for asymmetry in [-0.15, 0.15] {
        let found = compute(&(dimer(3.5, asymmetry, "hf", 0.5) + "scf.stability = 'follow'"));
        assert!((number(&found, "site_occupations.0") - 1.0) * asymmetry.signum() > 0.410326);
    }
}

#[test]
fn sahf_needs_an_ensemble_of_ensembles_inside_its_step() {
    for n in [0.7, 1.0, 1.2, 1.41] {
        let found = at_density(3.5, "hf", 0.5, n, "");
        let paths = [
            "ensembles.0.site_occupations.0",
            "ensembles.1.site_occupations.0",
            "site_potentials.external.0",
            "universal_functional",
        ];
        assert_close(
            &paths.map(|path| number(&found, path)),
            &[0.589674, 1.410326, 0.0, 41.0 / 28.0],
            1e-6,
        );
        assert_close(&[number(&found, "ensembles.1.share")], &[(n - 0.589674) / 0.820652], 2e-6);
        assert!(
            found["representable"] == false
                && has_remark(&found, "warnings", "single SAHF ensemble")
        );
    }
    for (w, n) in [(0.5, 1.411), (0.5, 0.51), (0.25, 1.0), (0.25, 1.6_f64)] {
        let [sahf, edmhf] = ["", "method.scheme = 'ensemble-density'"]
            .map(|scheme| at_density(3.5, "hf", w, n, scheme));
        let mean_field = uncorrelated(0.0, w, n) + 1.75 * (1.0 + (n - 1.0).powi(2));
        assert_close(
            &[&sahf, &edmhf].map(|found| number(found, "universal_functional")),
            &[uncorrelated(3.5, w, n), mean_field],
            1e-9,
        );
        assert!(sahf["representable"] == true && edmhf["representable"] == true);
    }
}

#[test]
fn self_consistent_models_minimise_their_functionals() {
    let (u, asymmetry, w, step) = (3.0, 2.0, 0.3, 1e-4);
    for model in ["exchange-only", "gs-ec", "gs-ic"] {
        let energy = |n: f64| {
            let found = at_density(u, "exact", w, n, "");
            let correlation =
                found["correlation_models"][model.replace('-', "_")].as_f64().unwrap_or(0.0);
            uncorrelated(u, w, n) + correlation + asymmetry * (1.0 - n)
        };
        let [below, found, above] =
            [w - step, w, w + step].map(|weight| compute(&dimer(u, asymmetry, model, weight)));
        let n = number(&found, "site_occupations.0");
        assert_close(
            &[energy(n), (energy(n + step) - energy(n - step)) / (2.0 * step)],
            &[number(&found, "ensemble_energy"), 0.0],
            1e-6,
        );
        let slope =
            (number(&above, "ensemble_energy") - number(&below, "ensemble_energy")) / (2.0 * step);
        assert_close(&[number(&found, "states.1.excitation_energy")], &[slope], 1e-6);
        if model != "exchange-only" {
            assert_close(
                &[number(&compute(&dimer(u, asymmetry, model, 0.0)), "ensemble_energy")],
                &singlets(u, asymmetry)[..1],
                1e-9,
            );
        }
    }
}

#[test]
fn what_has_no_exact_functional_is_refused() {
    let folder = Folder::new();
    folder
        .run(&dimer(2.0, 1.0, "exact", 0.6), &[])
        .exits(2, &["job.toml, line 4", "rise with energy"]);
    folder
        .run(&lattice(2.0, &[0.0, 1.0], "exact", &[SINGLET.into(), DOUBLE.into()]), &[])
        .exits(2, &["does not fix the potential"]);
    for functional in ["exact", "hf"] {
        folder
            .run(&(dimer(2.0, 1.0, functional, 0.3) + "exact.density = 1.71"), &[])
            .exits(2, &["line 5", "|n - 1| <= 1 - w"]);
    }
    folder
        .run(&dimer(2.0, 1.0, "gs-ec", 0.3), &["exact.density=1.1"])
        .exits(2, &["a density can be given"]);
    folder
        .run(&dimer(2.0, 1.0, "exact", 0.3), &["exact.density=[1.0, 1.5]"])
        .exits(2, &["sum to 2"]);
}

#[test]
fn one_command_draws_the_five_figures() {
    let folder = Folder::new();
    folder.edft(&["figures"]).succeeds();
    for name in [
        "energy-angle",
        "potential-density",
        "lieb-functional",
        "correlation-models",
        "correlation-split",
    ] {
        assert!(folder.read(&format!("lattice-{name}.svg")).contains("<polyline"));
        assert!(folder.read(&format!("lattice-{name}.csv")).lines().count() > 500);
    }
    let maps = folder.read("lattice-potential-density.csv");
    let beside_step = maps.lines().find(|line| {
        line.starts_with("\"SAHF") && line.contains("w = 0.5,") && line.contains(",1e-5,")
    });
    assert_close(
        &[beside_step.unwrap().rsplit(',').next().unwrap().parse().unwrap()],
        &[1.410326],
        1e-5,
    );
}
