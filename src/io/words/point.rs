//! Remarks on one calculation.

use itertools::Itertools;

use super::exact::exact;
use super::spectrum::spectrum;
use super::worded::{Worded, note, warning};
use crate::orbitals::{MixedParticle, Spread};
use crate::solve::{Diradical, SolveRemark};
use crate::tasks::point::Remark;
use crate::units::EV_PER_HARTREE;

pub fn point(remark: &Remark) -> Worded {
    match remark {
        Remark::Solve(remark) => solve(remark),
        Remark::Exact(remark) => exact(remark),
        Remark::Spectrum(remark) => spectrum(remark),
        Remark::OfState(state, remark) => {
            let Worded { severity, text } = point(remark);
            Worded { severity, text: format!("{state}: {text}") }
        }
        Remark::LinearDependence(dropped) => warning(format!(
            "the basis is nearly linearly dependent: {dropped} combinations were projected out"
        )),
        Remark::MixedGround => note(
            "the ground state has a partly filled degenerate shell, and is the equal mixture of \
             its partners",
        ),
        Remark::MixedSingletGround => warning(
            "a partly filled degenerate shell is run as a singlet; the ground state probably has \
             a higher multiplicity",
        ),
        Remark::Diradical(Diradical { occupation, triplet_gap }) => warning(format!(
            "the ground state is a diradical, which one closed shell cannot describe (REKS would \
             put {occupation:.2} electrons into the LUMO, and the triplet lies at {:+.2} eV); \
             use a [reks] table",
            triplet_gap * EV_PER_HARTREE
        )),
        Remark::SplitShell => warning(
            "an active orbital has a degenerate partner that is not active, so the states break \
             the symmetry",
        ),
        Remark::TripletOnIdleOrbital => warning(
            "the one singlet is nearly a closed shell and does not shape the triplet's second \
             orbital, so the triplet is too high; singlets = 2 does",
        ),
        Remark::TripletIsLowest => note("the triplet lies below the singlet that is called ground"),
        Remark::SplitTerm([lower, upper], gap) => warning(format!(
            "{lower} and {upper} are one degenerate level, which this functional splits by {:.2} \
             eV; the singlets may be off by as much",
            gap * EV_PER_HARTREE
        )),
        Remark::NoCoupling([bra, ket]) => warning(format!(
            "the states {bra} and {ket} are degenerate, so their coupling is infinite or \
             arbitrary; only its product with the gap is given"
        )),
        Remark::Decoupled(pairs) => note(format!(
            "frontier rotation decoupled, by <h|F_G|l> = 0, between the orbitals {}",
            pairs.iter().map(|pair| pair.join(" and ")).join("; ")
        )),
        Remark::Undetermined(orbitals) => note(format!(
            "a zero weight leaves orbitals undetermined ({}); they are the canonical ones within \
             their block",
            orbitals.join(", ")
        )),
        Remark::NoResponse(state) => warning(format!(
            "state {state} has no density or gradient of its own: at zero weight nothing \
             determines its orbitals; give it a small weight"
        )),
        Remark::WeightsRise { lower, upper } => warning(format!(
            "the weights rise with energy ({upper} has more than {lower}, per component), so the \
             GOK principle does not hold: this is a stationary point, not a bound"
        )),
        Remark::BelowGround { state, descended } => {
            let cause = if *descended { "the levels changed order: " } else { "" };
            warning(format!("{cause}state {state} lies below the ground state"))
        }
        Remark::AveragedTerms(state) => warning(format!(
            "state {state} is multiconfigurational: its energy is an average over several terms"
        )),
        Remark::RigidCore(species) => warning(format!(
            "the basis of {species} cannot contract around a core hole, so its energy may be far off; \
             use a core-valence set such as cc-pCVTZ or pcX-2 on that atom"
        )),
        Remark::UnboundAnion(state) => warning(format!(
            "state {state}: the anion is not bound, so its energy depends on the basis set"
        )),
        Remark::SpinsCoincide => warning(
            "in the ensemble-density scheme, the singlet and triplet of one configuration come \
             out equal; ghost_correction = true or scheme = \"state-averaged\" splits them",
        ),
        Remark::SingletRunsAsTriplet => warning(
            "with unrestricted orbitals a singly excited singlet is run as its high-spin \
             determinant, the triplet",
        ),
        Remark::MeaninglessIons => warning(
            "with a weight-independent functional of the ensemble density, the N-centered IP and \
             EA are meaningless, off by tens of eV, and only their difference holds; use \
             ghost_correction = true or scheme = \"state-averaged\"",
        ),
        Remark::Interpolated => note(
            "the levels are interpolated; weights, orbitals and energy terms are those of the \
             last equiensemble",
        ),
        Remark::InterpolationReorders { lower, upper } => warning(format!(
            "{upper} comes out below {lower}, though it lies above at zero weights and was added \
             after it"
        )),
        Remark::BoltzmannSettled { temperature, rounds } => note(format!(
            "the Boltzmann weights at kT = {temperature} became self-consistent in {rounds} rounds"
        )),
        Remark::Recalled(severity, text) => Worded { severity: *severity, text: text.clone() },
    }
}

fn solve(remark: &SolveRemark) -> Worded {
    match remark {
        SolveRemark::UnfitGuess => {
            note("the guess does not fit this ground state, which starts from atoms instead")
        }
        SolveRemark::SaddlePoint { name, curvature } => warning(format!(
            "{name}: the solution is a saddle point in the rotations between frontier orbitals \
             (curvature {curvature:.4} Eh); stability = \"follow\" descends from it"
        )),
        SolveRemark::ExcitedSaddle { name, curvature } => note(format!(
            "{name}: the energy curves down towards lower states ({curvature:.4} Eh), as an \
             excited state's does"
        )),
        SolveRemark::UnstableGround(curvature) => warning(format!(
            "the ground state is a saddle point (curvature {curvature:.4} Eh), so a lower solution \
             exists; scf.stability = \"follow\" descends to it"
        )),
        SolveRemark::NoWayDown { name, curvature } => warning(format!(
            "{name}: the solution seems to be a saddle point (curvature {curvature:.4} Eh), but no \
             lower one was found"
        )),
        SolveRemark::BrokeShell => note(
            "a partly filled degenerate shell has settled in some of its partners, which breaks \
             the symmetry",
        ),
        SolveRemark::EmptyBelowFilled(depth) => warning(format!(
            "the ground state has an empty orbital {depth:.3} Eh below a filled one, so it may not \
             be the lowest solution"
        )),
        SolveRemark::Spread(Spread { state, orbital, on_one_atom: Some(atom) }) => {
            warning(format!(
                "state {state}: the core hole {orbital} is delocalised over several atoms, which \
                 can shift it by electronvolts; a name such as \"{atom}:1s\" puts it on one"
            ))
        }
        SolveRemark::Spread(Spread { state, orbital, on_one_atom: None }) => warning(format!(
            "state {state}: the orbital {orbital} is delocalised over fragments that are far \
             apart, which can shift the energy by electronvolts from that of one fragment"
        )),
        SolveRemark::Descended { name, curvature } => {
            note(format!("{name}: descended from a saddle point with curvature {curvature:.4} Eh"))
        }
        SolveRemark::MixedParticle(MixedParticle { state, orbital, kept }) => warning(format!(
            "state {state}: the particle keeps only {:.0}% of the orbital {orbital}; it has mixed \
             with other virtuals",
            100.0 * kept
        )),
    }
}
