//! The chemist's name for an orbital, from where its density lies and how it is oriented at each atom.

use itertools::Itertools;
use ndarray::Axis;

use crate::grid::{BATCH, BasisValues};
use crate::linalg::Matrix;
use crate::molecule::{Atom, Point};
use crate::system::{Accuracy, MolecularSystem, System};

/// The van der Waals surface lies about this far beyond the covalent radii, in bohr.
const SURFACE: f64 = 2.2;
/// An orbital with this share of its density outside that surface is a Rydberg orbital.
const RYDBERG_SHARE: f64 = 0.36;
const BOND_STRETCH: f64 = 1.3;

/// One orbital within one atom's cell: its share of the density, and its s and p moments near the nucleus.
#[derive(Clone, Default)]
struct Local {
    share: f64,
    s: f64,
    p: Point,
}

/// `n`, `pi`, `sigma`, `pi*`, `sigma*` or `Rydberg` for each column, of which those in `occupied` hold electrons.
pub fn characters(
    molecule: &MolecularSystem,
    orbitals: &Matrix,
    occupied: &[bool],
) -> Vec<&'static str> {
    let atoms = molecule.atoms();
    let (locals, outside) = integrate(molecule, orbitals);
    let neighbours = (0..atoms.len()).map(|atom| bonded(atoms, atom)).collect_vec();
    let projectors =
        (0..atoms.len()).map(|atom| pi_projector(atoms, &neighbours, atom)).collect_vec();
    let has_lone_pair = |atom: usize| match atoms[atom].element.number() {
        6 => neighbours[atom].len() < 2,
        number => [7..=10, 15..=18, 33..=36, 51..=54].iter().any(|block| block.contains(&number)),
    };
    let owners = molecule.basis.atoms();
    let mut between_atoms = molecule.one_body().overlap.clone();
    between_atoms
        .indexed_iter_mut()
        .filter(|((row, column), _)| owners[*row] == owners[*column])
        .for_each(|(_, element)| *element = 0.0);
    let character = |(index, locals): (usize, &Vec<Local>)| {
        let heavy = || (0..atoms.len()).filter(|&atom| atoms[atom].element.number() > 2);
        let across = |atom: usize| {
            locals[atom].p.dot(&(projectors[atom] * locals[atom].p))
                / (locals[atom].p.norm_squared() + locals[atom].s.powi(2) + 1e-12)
        };
        let pi = heavy().map(|atom| locals[atom].share * across(atom)).sum::<f64>()
            > 0.55 * heavy().map(|atom| locals[atom].share).sum::<f64>();
        let lone: f64 =
            heavy().filter(|&atom| has_lone_pair(atom)).map(|atom| locals[atom].share).sum();
        let bonding = orbitals.column(index).dot(&between_atoms.dot(&orbitals.column(index)));
        match (occupied[index], pi) {
            (false, _) if outside[index] > RYDBERG_SHARE => "Rydberg",
            (false, true) => "pi*",
            (false, false) => "sigma*",
            (true, true) => "pi",
            (true, false) if lone > 0.5 && bonding < 0.2 => "n",
            (true, false) => "sigma",
        }
    };
    locals.iter().enumerate().map(character).collect()
}

/// For each orbital, its moments at each atom and its share outside the molecule.
fn integrate(molecule: &MolecularSystem, orbitals: &Matrix) -> (Vec<Vec<Local>>, Vec<f64>) {
    let atoms = molecule.atoms();
    let (mut locals, mut inside) =
        (vec![vec![Local::default(); atoms.len()]; orbitals.ncols()], vec![0.0; orbitals.ncols()]);
    let mut values = BasisValues::default();
    let quadrature = molecule.quadrature(Accuracy::Draft);
    for (quadrature, batch) in quadrature
        .iter()
        .flat_map(|quadrature| quadrature.grid.batches.iter().map(move |batch| (quadrature, batch)))
    {
        quadrature.evaluator.evaluate(batch, 1, &mut values);
        let amplitudes = values.matrix().t().dot(&orbitals.select(Axis(0), &values.functions));
        for at in 0..BATCH {
            let (point, owner) = (
                Point::from_fn(|axis, _| batch.coordinates[axis][at]),
                usize::from(batch.owners[at]),
            );
            let within = atoms.iter().any(|atom| {
                (point - atom.point()).norm() < atom.element.covalent_radius() + SURFACE
            });
            let offset = point - atoms[owner].point();
            let probe = batch.weights[at] * (-0.5 * offset.norm_squared()).exp();
            for ((locals, inside), amplitude) in
                locals.iter_mut().zip(&mut inside).zip(amplitudes.row(at))
            {
                let (local, density) =
                    (&mut locals[owner], batch.weights[at] * amplitude * amplitude);
                (local.share, local.s, local.p) = (
                    local.share + density,
                    local.s + probe * amplitude,
                    local.p + offset * (1.4 * probe * amplitude),
                );
                *inside += if within { density } else { 0.0 };
            }
        }
    }
    (locals, inside.iter().map(|inside| 1.0 - inside).collect())
}

fn bonded(atoms: &[Atom], atom: usize) -> Vec<usize> {
    let reach = |other: &Atom| {
        BOND_STRETCH * (atoms[atom].element.covalent_radius() + other.element.covalent_radius())
    };
    atoms
        .iter()
        .positions(|other| !other.ghost && atoms[atom].distance(other) < reach(other))
        .filter(|&other| other != atom)
        .collect()
}

/// The projector on the directions in which an atom's p orbitals can form π bonds: those normal to all its bonds.
/// An end atom takes its neighbour's, and an atom with no unsaturated heavy neighbour has none.
fn pi_projector(atoms: &[Atom], neighbours: &[Vec<usize>], atom: usize) -> nalgebra::Matrix3<f64> {
    let partner = neighbours[atom]
        .iter()
        .any(|&other| atoms[other].element.number() > 2 && neighbours[other].len() < 4);
    let mut centre = atom;
    // In a cumulene such as ketene, the plane is set further along the chain; both directions count there.
    if let [only] = neighbours[atom][..] {
        centre = only;
    }
    let bonds = neighbours[centre]
        .iter()
        .map(|&other| (atoms[other].point() - atoms[centre].point()).normalize());
    let spread =
        bonds.map(|bond| bond * bond.transpose()).sum::<nalgebra::Matrix3<f64>>().symmetric_eigen();
    let normal = (0..3).filter(|&axis| partner && spread.eigenvalues[axis] < 0.15);
    normal
        .map(|axis| spread.eigenvectors.column(axis) * spread.eigenvectors.column(axis).transpose())
        .sum()
}
