//! The chemist's name for an orbital, from where its density lies and how it points at each atom.

use std::fmt;

use glam::DMat3;
use itertools::Itertools;
use ndarray::Axis;

use crate::geometry::Bonds;
use crate::grid::{BATCH, BasisValues};
use crate::linalg::space::{outer, to_matrix};
use crate::linalg::{Matrix, eigh};
use crate::molecule::{Atom, Point};
use crate::system::{Accuracy, MolecularSystem, System};

/// The van der Waals surface lies about this far beyond the covalent radii, in bohr.
const SURFACE: f64 = 2.2;
/// An empty orbital with this share of its density outside that surface is a Rydberg orbital.
const RYDBERG_SHARE: f64 = 0.36;
/// A π orbital has more than this share of its density on the heavy atoms across their bonds.
const PI_SHARE: f64 = 0.55;
/// A lone pair has most of its density on atoms that can carry one.
const LONE_PAIR_SHARE: f64 = 0.5;
/// An orbital with a larger overlap population between atoms is a bond, wherever it lies.
const BONDING_POPULATION: f64 = 0.2;
/// A direction u is normal to an atom's bonds b if Σ (u·b)² is below this, which allows a pucker.
const NORMAL_SPREAD: f64 = 0.15;
/// About √2, which gives the probe r exp(−r²/2) of the p moment the norm of that of the s moment.
const P_PROBE_SCALE: f64 = 1.4;
/// Keeps the share of the p moment finite at an atom where the orbital vanishes.
const MOMENT_FLOOR: f64 = 1e-12;

/// The kind of an orbital.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OrbitalCharacter {
    /// Told by its energy, which `characters` does not see.
    Core,
    LonePair,
    Pi,
    Sigma,
    PiStar,
    SigmaStar,
    Rydberg,
    /// With two and with more nodal planes through the axis of a linear molecule.
    Delta,
    DeltaStar,
    Phi,
    PhiStar,
}

impl OrbitalCharacter {
    pub const ALL: [Self; 11] = [
        Self::Core,
        Self::LonePair,
        Self::Pi,
        Self::Sigma,
        Self::PiStar,
        Self::SigmaStar,
        Self::Rydberg,
        Self::Delta,
        Self::DeltaStar,
        Self::Phi,
        Self::PhiStar,
    ];

    /// Corrected by the nodal planes that the symmetry puts through all atoms.
    fn with_nodal_planes(self, planes: Option<usize>, is_occupied: bool) -> Self {
        let (bonding, antibonding) = match (self, planes) {
            (Self::Rydberg, _) | (Self::LonePair, Some(1)) | (_, None | Some(0)) => return self,
            (_, Some(1)) => (Self::Pi, Self::PiStar),
            (_, Some(2)) => (Self::Delta, Self::DeltaStar),
            _ => (Self::Phi, Self::PhiStar),
        };
        if is_occupied { bonding } else { antibonding }
    }
}

impl fmt::Display for OrbitalCharacter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Core => "core",
            Self::LonePair => "n",
            Self::Pi => "pi",
            Self::Sigma => "sigma",
            Self::PiStar => "pi*",
            Self::SigmaStar => "sigma*",
            Self::Rydberg => "Rydberg",
            Self::Delta => "delta",
            Self::DeltaStar => "delta*",
            Self::Phi => "phi",
            Self::PhiStar => "phi*",
        })
    }
}

/// One orbital within one atom's cell.
#[derive(Clone, Default)]
struct Local {
    /// Of the orbital's density.
    share: f64,
    /// The overlaps with an s and a p Gaussian on the nucleus.
    s: f64,
    p: Point,
}

/// Where one orbital lies.
#[derive(Clone)]
struct Distribution {
    at_atoms: Vec<Local>,
    /// The share of the density within the van der Waals surface.
    inside: f64,
}

/// An atom beyond helium, with what its bonds allow.
struct HeavyAtom {
    index: usize,
    pi_projector: DMat3,
    has_lone_pair: bool,
}

/// The character of each column, of which those in `occupied` hold electrons.
pub fn characters(
    molecule: &MolecularSystem,
    orbitals: &Matrix,
    occupied: &[bool],
) -> Vec<OrbitalCharacter> {
    let heavy_atoms = heavy_atoms(molecule.atoms());
    let between_atoms = overlap_between_atoms(molecule);
    let character = |(index, distribution): (usize, &Distribution)| {
        let orbital = orbitals.column(index);
        let is_pi = distribution.is_pi(&heavy_atoms);
        if occupied[index] {
            let population = orbital.dot(&between_atoms.dot(&orbital));
            let is_lone = distribution.lone_pair_share(&heavy_atoms) > LONE_PAIR_SHARE;
            if is_pi {
                OrbitalCharacter::Pi
            } else if is_lone && population < BONDING_POPULATION {
                OrbitalCharacter::LonePair
            } else {
                OrbitalCharacter::Sigma
            }
        } else if 1.0 - distribution.inside > RYDBERG_SHARE {
            OrbitalCharacter::Rydberg
        } else if is_pi {
            OrbitalCharacter::PiStar
        } else {
            OrbitalCharacter::SigmaStar
        }
    };
    let symmetry = &molecule.one_body().symmetry;
    let irreps = symmetry.labels(orbitals);
    let planes = |index: usize| symmetry.group.as_ref()?.nodal_planes(irreps[index]?);
    let corrected = |(index, distribution)| {
        character((index, distribution)).with_nodal_planes(planes(index), occupied[index])
    };
    distributions(molecule, orbitals).iter().enumerate().map(corrected).collect()
}

impl Distribution {
    /// Each atom's density counts as π by p·Pp / (p² + s²), for its projector P.
    fn is_pi(&self, heavy_atoms: &[HeavyAtom]) -> bool {
        let mut across = 0.0;
        let mut total = 0.0;
        for atom in heavy_atoms {
            let Local { share, s, p } = self.at_atoms[atom.index];
            let moments = p.length_squared() + s * s + MOMENT_FLOOR;
            across += share * p.dot(atom.pi_projector * p) / moments;
            total += share;
        }
        across > PI_SHARE * total
    }

    fn lone_pair_share(&self, heavy_atoms: &[HeavyAtom]) -> f64 {
        let carriers = heavy_atoms.iter().filter(|atom| atom.has_lone_pair);
        carriers.map(|atom| self.at_atoms[atom.index].share).sum()
    }
}

/// Integrates each orbital over the atoms' cells on the coarse grid.
fn distributions(molecule: &MolecularSystem, orbitals: &Matrix) -> Vec<Distribution> {
    let atoms = molecule.atoms();
    let empty = Distribution { at_atoms: vec![Local::default(); atoms.len()], inside: 0.0 };
    let mut distributions = vec![empty; orbitals.ncols()];
    let Some(quadrature) = molecule.quadrature(Accuracy::Draft) else {
        return distributions;
    };
    let mut values = BasisValues::default();
    for batch in &quadrature.grid.batches {
        quadrature.evaluator.evaluate(batch, 1, &mut values);
        let amplitudes = values.matrix().t().dot(&orbitals.select(Axis(0), &values.functions));
        let [x, y, z] = &batch.coordinates;
        for at in 0..BATCH {
            let point = Point::new(x[at], y[at], z[at]);
            let is_inside = atoms.iter().any(|atom| is_within_surface(point, atom));
            let owner = usize::from(batch.owners[at]);
            let offset = point - atoms[owner].point();
            let probe = batch.weights[at] * (-0.5 * offset.length_squared()).exp();
            for (distribution, amplitude) in distributions.iter_mut().zip(amplitudes.row(at)) {
                let density = batch.weights[at] * amplitude * amplitude;
                let local = &mut distribution.at_atoms[owner];
                local.share += density;
                local.s += probe * amplitude;
                local.p += offset * (P_PROBE_SCALE * probe * amplitude);
                if is_inside {
                    distribution.inside += density;
                }
            }
        }
    }
    distributions
}

fn is_within_surface(point: Point, atom: &Atom) -> bool {
    point.distance(atom.point()) < atom.element.covalent_radius() + SURFACE
}

/// The overlap matrix without its one-centre blocks.
fn overlap_between_atoms(molecule: &MolecularSystem) -> Matrix {
    let owners = molecule.basis.atoms();
    let mut overlap = molecule.one_body().overlap.clone();
    for ((row, column), element) in overlap.indexed_iter_mut() {
        if owners[row] == owners[column] {
            *element = 0.0;
        }
    }
    overlap
}

fn is_heavy(atom: &Atom) -> bool {
    atom.element.number() > 2
}

fn heavy_atoms(atoms: &[Atom]) -> Vec<HeavyAtom> {
    let bonds = Bonds::to_real_atoms(atoms);
    let describe = |index: usize| HeavyAtom {
        index,
        pi_projector: pi_projector(atoms, &bonds, index),
        has_lone_pair: match atoms[index].element.number() {
            // Carbon at the end of a chain, as in CO; otherwise groups 15 to 18.
            6 => bonds.neighbours(index).len() < 2,
            number => matches!(number, 7..=10 | 15..=18 | 33..=36 | 51..=54),
        },
    };
    atoms.iter().positions(is_heavy).map(describe).collect()
}

/// The projector on the directions in which an atom's p orbitals can form π bonds: those normal
/// to all its bonds. An atom with no unsaturated heavy neighbour has none.
fn pi_projector(atoms: &[Atom], bonds: &Bonds, atom: usize) -> DMat3 {
    let can_share = |&other: &usize| is_heavy(&atoms[other]) && bonds.neighbours(other).len() < 4;
    if !bonds.neighbours(atom).iter().any(can_share) {
        return DMat3::ZERO;
    }

    // An end atom takes its neighbour's plane. In a cumulene such as ketene that neighbour has
    // none, and both directions count.
    let centre = match bonds.neighbours(atom) {
        [only] => *only,
        _ => atom,
    };

    // The normals are the eigenvectors of Σ b bᵀ with small eigenvalues.
    let mut spread = DMat3::ZERO;
    for &other in bonds.neighbours(centre) {
        let bond = (atoms[other].point() - atoms[centre].point()).normalize();
        spread += outer(bond, bond);
    }
    let normals = eigh(&to_matrix(spread)).select(|value| value < NORMAL_SPREAD).vectors;
    let mut projector = DMat3::ZERO;
    for column in normals.columns() {
        let normal = Point::new(column[0], column[1], column[2]);
        projector += outer(normal, normal);
    }
    projector
}
