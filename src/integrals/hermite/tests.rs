//! The integrals and their gradient against libcint's, up to i functions.

use itertools::Itertools;

use super::{DirectCoulomb, ThreeIndex};
use crate::basis::{Basis, ElementBasis, HIGHEST_MOMENTUM, Shell};
use crate::integrals::engine::{Engine, Workspace};
use crate::integrals::pairs::ShellPairs;
use crate::linalg::{Matrix, largest};
use crate::molecule::{Atom, Element};

/// Two atoms with a general contraction and a shell of each momentum, and a distant one.
fn basis(highest: usize, cartesian: bool) -> Basis {
    let element = Element::from_number(1).unwrap();
    let atom = |position| Atom::new(element, "", position);
    let contractions = vec![vec![0.1, 0.5, 0.6], vec![-0.2, 0.0, 1.0]];
    let mut shells = vec![Shell { momentum: 1, exponents: vec![900.0, 4.0, 0.1], contractions }];
    shells.extend((0..=highest).map(|l| Shell::primitive(l, 0.4 + 0.2 * l as f64)));
    let set = [(element.into(), ElementBasis { shells, ..ElementBasis::default() })].into();
    Basis::new(&[[0.0; 3], [0.3, -1.1, 1.7], [9.0, 5.0, -3.0]].map(atom), &set, cartesian)
}

/// Chunks of pairs and the direct Coulomb sums against the panels, with one atom near and far.
#[test]
fn every_route_gives_the_same_integrals() {
    for (cartesian, omega) in [(false, 0.0), (true, 0.0), (false, 0.3)] {
        let basis = basis(2, cartesian);
        let mut fitting = self::basis(3, cartesian);
        for shell in fitting.shells.iter_mut().filter(|shell| shell.atom == 2) {
            shell.centre = [22.0, 9.0, -3.0];
        }
        let fitting = fitting.pick((0..fitting.shells.len()).sorted_by_key(|shell| shell % 2));
        let pairs = ShellPairs::new(&basis, 1e-12);
        let chosen =
            fitting.shells.iter().map(|each| (0..each.functions.len()).collect()).collect_vec();
        let own = ThreeIndex::new([&basis, &fitting], &pairs, &chosen, omega);
        let shape = (fitting.size(), pairs.functions.len());
        let mut panels = vec![[0.0]; shape.0 * shape.1];
        own.compute(0..chosen.len(), |_| true, &mut panels);
        let all = Matrix::from_shape_vec(shape, panels.into_flattened()).unwrap();

        let chunks = own.chunks(100, pairs.down_to(1e-3));
        assert_eq!(chunks.iter().map(|chunk| chunk.pairs.len()).sum::<usize>(), shape.1);
        for chunk in &chunks {
            let expected = all.select(ndarray::Axis(1), &chunk.pairs);
            assert!(largest(&(own.compute_chunk(chunk) - expected.t())) < 1e-12);
        }

        let mut random = fastrand::Rng::with_seed(2);
        let density = Matrix::from_shape_simple_fn((shape.1, 1), || random.f64() - 0.5);
        let fit = Matrix::from_shape_simple_fn((shape.0, 2), || random.f64() - 0.5);
        let direct = DirectCoulomb::new(&own);
        let projections = direct.projections(&[density.iter().copied().collect()]);
        assert!(largest(&(projections - all.dot(&density))) < 1e-9);
        assert!(largest(&(direct.potentials(&fit) - fit.t().dot(&all))) < 1e-9);
    }
}

fn compare(momenta: [usize; 2], cartesian: bool, omega: f64) {
    let [basis, fitting] = momenta.map(|highest| basis(highest, cartesian));
    let pairs = ShellPairs::new(&basis, 1e-12);
    let chosen =
        fitting.shells.iter().map(|each| (0..each.functions.len()).collect()).collect_vec();
    let own = ThreeIndex::new([&basis, &fitting], &pairs, &chosen, omega);
    let [plain, by_first, by_fitting] = ["int3c2e", "int3c2e_ip1", "int3c2e_ip2"]
        .map(|name| Engine::new(name, &[&basis, &fitting], omega));
    let mut space = Workspace::default();
    let mut random = fastrand::Rng::with_seed(1);
    let length = pairs.functions.len();
    for (index, shell) in fitting.shells.iter().enumerate() {
        let mut values = vec![[0.0]; shell.functions.len() * length];
        own.compute(index..index + 1, |_| true, &mut values);
        let mut density = |_| vec![(0..length).map(|_| random.f64() - 0.5).collect_vec()];
        let densities = shell.functions.clone().map(&mut density).collect_vec();
        let mut gradient = [Matrix::zeros((3, 3))];
        own.add_gradients(index..index + 1, shell.atom, &densities, &mut gradient);

        for pair in &pairs.list {
            let shells = [pair.shells[0], pair.shells[1], basis.shells.len() + index];
            let places = || (0..densities.len()).cartesian_product(pair.functions.clone());
            for ((function, at), expected) in places().zip(plain.compute(shells, &mut space)) {
                let [found] = values[function * length + at];
                assert!((found - expected).abs() < 1e-10, "{shells:?}: {found} for {expected}");
            }
            // libcint differentiates by the electron's place, so this takes the gradient away.
            let [first, second] = pair.shells.map(|shell| basis.shells[shell].atom);
            for (engine, atom) in [(&by_first, first), (&by_fitting, shell.atom)] {
                let all = (0..3).cartesian_product(places());
                for ((axis, (function, at)), value) in all.zip(engine.compute(shells, &mut space)) {
                    gradient[0][[atom, axis]] += value * densities[function][0][at];
                    gradient[0][[second, axis]] -= value * densities[function][0][at];
                }
            }
        }
        assert!(largest(&gradient[0]) < 1e-8, "shell {index}: {}", gradient[0]);
    }
}

#[test]
fn spherical_functions_agree_with_libcint() {
    compare([4, HIGHEST_MOMENTUM], false, 0.0);
}

#[test]
fn cartesian_functions_agree_with_libcint() {
    compare([3, 4], true, 0.0);
}

#[test]
fn the_long_range_interaction_agrees_with_libcint() {
    compare([2, 3], false, 0.3);
}
