//! A finished step of a longer task, recorded as the results of a small job.

use super::record::Results;
use crate::io::schema::status::Status;
use crate::orbitals::Wavefunction;
use crate::tasks::point::{Point, Remark, Severity};
use crate::tasks::{Ledger, Step};

impl Results {
    pub(crate) fn of_step(step: &Step) -> Self {
        let mut results = Self::pending();
        let status = if step.failure.is_some() { Status::Failed } else { Status::Done };
        results.set_status(status, step.failure.clone());
        results.enter_ledger(&step.ledger);
        results.enter_outline(&step.point);
        results
    }

    pub(crate) fn into_step(self, wavefunction: Wavefunction) -> Result<Step, &'static str> {
        if self.error.is_none() && self.states.is_empty() {
            return Err("a finished step has no state");
        }
        let notes = self.notes.into_iter().map(|text| Remark::Recalled(Severity::Note, text));
        let warnings =
            self.warnings.into_iter().map(|text| Remark::Recalled(Severity::Warning, text));
        let point = Point {
            system: self.system.map(Into::into),
            levels: self.states.into_iter().map(Into::into).collect(),
            ensemble_energy: self.ensemble_energy,
            site_occupations: self.site_occupations,
            frontier_rotation: self.frontier_rotation,
            reks: self.reks.map(Into::into),
            couplings: self.couplings.into_iter().flatten().map(Into::into).collect(),
            wavefunction,
            remarks: notes.chain(warnings).collect(),
            ..Point::default()
        };
        let solves = self.scf.into_iter().map(Into::into).collect();
        Ok(Step { point, ledger: Ledger { solves, ..Ledger::default() }, failure: self.error })
    }
}
