use super::*;
use crate::support::*;

#[test]
fn h2_has_the_published_interpolated_and_pure_levels() {
    let job =
        std::fs::read_to_string(project("tests/data/reference/ensemble-density/h2-elda.toml"))
            .unwrap();
    let levels = |strategy: &str| {
        of_states(
            &results(&job, &[&format!("ensemble.strategy={strategy}")]),
            "excitation_energy_ev",
        )
    };
    assert_close(&levels("lim"), &[0.0, 11.697, 26.148], 6e-4);
    assert_close(&levels("pure-states")[2..], &[27.336], 6e-4);
}

#[test]
fn interpolation_orders_the_states_and_counts_their_components() {
    let job = input(WATER, "6-31g", "hf", &[SINGLET, TRIPLET]);
    let energy = |weights: [f64; 2]| {
        let settings = [0, 1].map(|state| format!("state.{}.weight={}", state + 1, weights[state]));
        number(&results(&job, &[&settings[0], &settings[1]]), "ensemble_energy")
    };
    let [one, four, five] = [[0.0, 0.0], [0.0, 0.75], [0.2, 0.6]].map(energy);
    let interpolated = of_states(&results(&job, &["ensemble.strategy=lim"]), "energy");
    assert_close(&interpolated, &[one, 5.0 * five - 4.0 * four, (4.0 * four - one) / 3.0], 1e-7);
}

#[test]
fn the_zero_weight_limit_sets_every_weight_to_zero() {
    let job = input(WATER, "6-31g", "hf", &[TRIPLET, SINGLET]);
    let [limit, given] =
        [&["ensemble.strategy=zero-weight"][..], &["state.1.weight=0", "state.2.weight=0"]]
            .map(|settings| of_states(&results(&job, settings), "energy"));
    assert_close(&limit, &given, 1e-9);
}

#[test]
fn boltzmann_weights_follow_from_their_own_levels() {
    let job = input(WATER, "6-31g", "hf", &[TRIPLET, SINGLET]);
    for temperature in [0.01, 0.1, 5.0] {
        let found = results(
            &job,
            &["ensemble.strategy=boltzmann", &format!("ensemble.temperature={temperature}")],
        );
        let levels = of_states(&found, "excitation_energy").into_iter().zip([1.0, 3.0, 1.0]);
        let factors: Vec<f64> =
            levels.map(|(energy, count)| count * (-energy / temperature).exp()).collect();
        let wanted: Vec<f64> =
            factors.iter().map(|factor| factor / factors.iter().sum::<f64>()).collect();
        assert_close(&of_states(&found, "weight"), &wanted, 5e-6);
    }
}

#[test]
fn strategies_refuse_what_they_cannot_give() {
    for (settings, phrase) in [
        (&["ensemble.strategy=boltzmann"][..], "need `temperature`"),
        (&["ensemble.strategy=boltzmann", "ensemble.temperature=300"], "kT in hartree"),
        (&["ensemble.temperature=0.1"], "belongs to strategy"),
        (&["ensemble.strategy=lim", "properties.gradients=true"], "no gradients"),
        (&["ensemble.strategy=lim", "properties.densities=true"], "no densities"),
    ] {
        Folder::new().run(&input(H2, "sto-3g", "hf", &[SINGLET]), settings).exits(2, &[phrase]);
    }
}
