//! Remarks on a spectrum.

use super::point::point;
use super::worded::{Worded, note, warning};
use crate::interaction::ranking::Excited;
use crate::tasks::spectrum::SpectrumRemark;

pub fn spectrum(remark: &SpectrumRemark) -> Worded {
    match remark {
        SpectrumRemark::Caution(remark) => point(remark),
        SpectrumRemark::NotCovered(double) => warning(format!(
            "{double} lies between two degenerate shells, which the state-averaged scheme does \
             not cover; it and higher doubles are left out"
        )),
        SpectrumRemark::Duplicate { candidate, known } => {
            note(format!("left out: {candidate} is {known}"))
        }
        SpectrumRemark::Strayed(cause) => note(format!("left out: {cause}")),
        SpectrumRemark::Multiconfigurational(state) => warning(format!(
            "{state} needs more than one configuration, so its energy is not reliable"
        )),
        SpectrumRemark::TooFew { kind, found, wanted } => {
            let kinds = match kind {
                Excited::Singlet => "singlets",
                Excited::Triplet => "triplets",
                Excited::Double => "doubles",
            };
            warning(format!("only {found} of the {wanted} {kinds} were found"))
        }
        SpectrumRemark::Confined(states) => note(format!(
            "confined, that is, kept from sliding towards lower states: {}",
            states.join(", ")
        )),
        SpectrumRemark::Unrelaxed(states) => warning(format!(
            "the response did not converge for {}, so the dipole is that of the orbitals",
            states.join(", ")
        )),
    }
}
