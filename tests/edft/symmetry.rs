//! Point groups and Mulliken labels, in any orientation and with coordinates rounded to four
//! decimals.

use std::f64::consts::TAU;

use crate::numerics::scrambled;
use crate::support::*;

fn ring(symbol: &str, count: usize, radius: f64, height: f64, phase: f64) -> String {
    let angle = |step: usize| TAU * (step as f64 + phase) / count as f64;
    (0..count)
        .map(|step| {
            format!(
                "{symbol} {} {} {height}\n",
                radius * angle(step).cos(),
                radius * angle(step).sin()
            )
        })
        .collect()
}

#[test]
fn point_groups() {
    let he = |count, radius, height, phase| ring("He", count, radius, height, phase);
    let cases = [
        ("C1", format!("{}Ne 0.3 0.2 2\nBe 1 3 1", he(2, 1.0, 0.0, 0.0))),
        (
            "Ci",
            "He 1 0 0\nHe -1 0 0\nNe 0.5 2 0\nNe -0.5 -2 0\nBe 0.3 0.4 2\nBe -0.3 -0.4 -2".into(),
        ),
        ("C3", he(3, 1.5, 0.0, 0.0) + &ring("Ne", 3, 2.0, 1.5, 0.2)),
        ("C3h", he(3, 1.5, 0.0, 0.0) + &ring("Ne", 3, 3.0, 0.0, 0.2)),
        ("C4v", he(4, 1.5, 0.0, 0.0) + "Ne 0 0 1"),
        ("D3", he(3, 1.5, 1.0, 0.0) + &he(3, 1.5, -1.0, 0.2)),
        ("D2d", he(2, 1.0, 1.5, 0.0) + &he(2, 1.0, -1.5, 0.5)),
        ("D4d", he(4, 1.5, 1.0, 0.0) + &he(4, 1.5, -1.0, 0.5)),
        (
            "S4",
            he(2, 1.0, 1.5, 0.0)
                + &he(2, 1.0, -1.5, 0.5)
                + &ring("Ne", 2, 2.0, 0.7, 0.2)
                + &ring("Ne", 2, 2.0, -0.7, 0.7),
        ),
        ("D5h", he(5, 1.5, 0.0, 0.0)),
        ("Oh", he(4, 1.5, 0.0, 0.0) + "He 0 0 1.5\nHe 0 0 -1.5"),
        ("Ih", he(5, 2.0, 1.0, 0.0) + &he(5, 2.0, -1.0, 0.5) + "He 0 0 2.236068\nHe 0 0 -2.236068"),
    ];
    for (seed, (group, atoms)) in (0..).zip(cases) {
        let found = results(&input(&scrambled(&atoms, seed, 4), "sto-3g", "hf", &[]), &[]);
        assert_eq!(found["system"]["point_group"], group);
        assert!(
            found["orbitals"]["symmetries"]
                .as_array()
                .unwrap()
                .iter()
                .all(|label| label.is_string()),
            "{group}"
        );
    }
}

#[test]
fn labels_of_orbitals_and_states() {
    let ethylene = "C 0 0 .667\nC 0 0 -.667\nH 0 .923 1.238\nH 0 -.923 1.238\nH 0 .923 -1.238\n\
        H 0 -.923 -1.238";
    let methane = "C 0 0 0\nH .6276 .6276 .6276\nH -.6276 -.6276 .6276\nH -.6276 .6276 -.6276\n\
        H .6276 -.6276 -.6276";
    let ethane = format!(
        "C 0 0 .765\nC 0 0 -.765\n{}{}",
        ring("H", 3, 1.02, 1.16, 0.0),
        ring("H", 3, 1.02, -1.16, 0.5)
    );
    let cases = [
        (WATER.into(), "1b1", "4a1", "B1"),
        ("N 0 0 0\nO 1.212 0 0\nH -0.339 1.007 0".into(), "7a'", "2a''", "A''"),
        (ethylene.into(), "1b3u", "1b2g", "B1u"),
        (format!("N 0 0 0.38\n{}", ring("H", 3, 0.94, 0.0, 0.0)), "1e", "4a1", "E"),
        (ethane, "1eg", "3a2u", "Eu"),
        (methane.into(), "1t2", "3a1", "T2"),
        (
            ring("C", 6, 1.39, 0.0, 0.0) + &ring("H", 6, 2.48, 0.0, 0.0),
            "1e1g",
            "1e2u",
            "B1u + B2u + E1u",
        ),
        ("N 0 0 0\nN 0 0 1.098".into(), "3σg", "1pi_g", "Pig"),
        ("C 0 0 0\nO 0 0 1.128".into(), "1pi", "2pi", "Delta + Sigma+ + Sigma-"),
        ("Be 0 0 0".into(), "2s", "2p", "Po"),
    ];
    for (seed, (atoms, from, to, term)) in (0..).zip(cases) {
        let state =
            format!("{{ from = \"{from}\", to = \"{to}\", spin = 'triplet', weight = 0.3 }}");
        let found = results(&input(&scrambled(&atoms, seed, 4), "sto-3g", "hf", &[&state]), &[]);
        let mut terms: Vec<&str> =
            found["states"][1]["symmetry"].as_str().unwrap().split(" + ").collect();
        terms.sort_unstable();
        assert_eq!(terms.join(" + "), term);
    }
}
