//! Which orbitals a confined state is kept away from.

use itertools::Itertools;
use ndarray::Axis;

use super::reference::Reference;
use crate::energy::Energy;

impl Reference {
    /// The orbitals between this one's shell and the gap: where a particle or a hole would go to make a lower state.
    pub fn towards_gap(&self, orbital: usize) -> std::ops::Range<usize> {
        let (shell, gap) = (self.shell(orbital), self.occupied());
        if orbital < gap { shell.end..gap } else { gap..shell.start }
    }

    /// Raises a barrier for each hole and particle that holds electrons.
    pub fn confine(&self, energy: &mut Energy) {
        let states = &energy.ensemble.states;
        let named =
            states.iter().flat_map(|state| state.holes.iter().chain(&state.particles)).copied();
        let named = named.flat_map(|orbital| self.shell(orbital)).unique().collect_vec();
        for &orbital in &named {
            let (layout, column) = (&energy.layout, energy.layout.column(0, orbital));
            let filled = layout.frontier().contains(&column)
                && energy.expression.occupations[layout.block_of(column)] > 0.0;
            let avoided =
                self.towards_gap(orbital).filter(|other| !named.contains(other)).collect_vec();
            if filled && !avoided.is_empty() {
                energy.raise_barrier(column, &self.orbitals[0].select(Axis(1), &avoided));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::energy::{Energy, Form, Linearised, Rotations, Rule, rotate};
    use crate::job::{Job, Results};
    use crate::linalg::{Matrix, inner};
    use crate::system::Accuracy;
    use crate::workflows::{Context, run, setup};

    #[test]
    fn the_barriers_derivatives_match_finite_differences() -> crate::Result<()> {
        let job = Job::from_toml(
            r#"
            molecule.atoms = "Li 0 0 0 \n H 0 0 1.6"
            basis.name = "sto-3g"
            method.functional = "hf"
            state = [{ from = "HOMO-1", to = "LUMO+3" }]
            "#,
        )?;
        let (mut results, mut observer, method) =
            (Results::of(&job), crate::scf::Silent, setup::method(&job)?);
        let context = &mut Context::new(&job, 1 << 30, &mut observer, &mut results);
        let system = setup::system(context, &method, true)?;
        let reference = run::ground_state(context, &*system, &method, context.goal())?.0;
        let free = Energy::new(&*system, &method, &reference.ensemble(&job, &method, None)?);
        let mut energy = free.clone();
        reference.confine(&mut energy);

        let rotations = Rotations::new(&energy, &[], &[]);
        let [offset, direction] = [1.0, 2.0].map(|seed: f64| {
            let element = |(row, column): (usize, usize)| {
                0.2 * (seed * (1 + 7 * row + 3 * column) as f64).sin()
            };
            rotations
                .keep(&[Rule::Free], &Matrix::from_shape_fn(rotations.zeros().raw_dim(), element))
        });
        let orbitals = rotate(&energy.layout.arrange(&reference.orbitals), &offset);
        let total = |energy: &Energy, step: f64| {
            energy.total(&energy.evaluate(
                &rotate(&orbitals, &(&direction * step)),
                Accuracy::Full,
                false,
            ))
        };
        let [before, here, after] = [-1e-3, 0.0, 1e-3].map(|step| total(&energy, step));
        assert!(here > total(&free, 0.0) + 0.01);

        let evaluation = energy.evaluate(&orbitals, Accuracy::Full, false);
        let slope = inner(&energy.residual(&orbitals, &evaluation, &rotations), &direction);
        assert!((slope - (after - before) / 2e-3).abs() < 1e-6);
        let point = Linearised::new(&energy, &orbitals, &evaluation, &rotations);
        let image = point.apply(std::slice::from_ref(&direction), Form::Hessian, Accuracy::Full);
        assert!((inner(&image[0], &direction) - (after - 2.0 * here + before) / 1e-6).abs() < 1e-5);
        Ok(())
    }
}
