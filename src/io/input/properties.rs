//! `[properties]`.

use super::reader::Reader;
use crate::energy::Method;
use crate::error::Result;
use crate::solve::ScfInput;
use crate::system::SystemInput;
use crate::tasks::Properties;
use crate::xc::Role;

const KEYS: [&str; 4] = ["ghost_correction", "densities", "gradients", "couplings"];

impl Reader<'_> {
    pub(super) fn properties(
        &mut self,
        system: &SystemInput,
        method: &Method,
        scf: &ScfInput,
    ) -> Result<Properties> {
        let mut section = self.document.section("properties", &KEYS)?;
        let ghost_correction = section.flag("ghost_correction")?;
        let densities = section.flag("densities")?;
        let gradients = section.flag("gradients")?;
        let couplings = section.flag("couplings")?;
        section.refuse_if(
            ghost_correction && method.functional.has(Role::Both),
            "ghost_correction",
            "ghost_correction needs the functional's correlation part, and this one does not \
             separate it",
        )?;
        for (key, wanted) in [("gradients", gradients), ("couplings", couplings)] {
            let cause = format!("a lattice has no nuclei, and so no {key}");
            section.refuse_if(wanted && matches!(system, SystemInput::Lattice(_)), key, cause)?;
        }
        for (key, wanted) in [("densities", densities), ("gradients", gradients)] {
            let cause = format!("a confined state is not stationary, so it has no {key}");
            section.refuse_if(wanted && scf.confined, key, cause)?;
        }
        self.finish("properties", section);
        Ok(Properties { ghost_correction, densities, gradients, couplings })
    }
}
