//! `[reks]`.

use itertools::Itertools;

use super::functional::FunctionalKind;
use super::reader::Reader;
use super::section::Section;
use crate::energy::{OpenShells, Scheme};
use crate::error::Result;
use crate::orbitals::OrbitalName;
use crate::system::SystemInput;
use crate::tasks::{Calculation, ReksInput, Strategy};

pub const TABLE: &str = "reks";
const KEYS: [&str; 3] = ["active", "singlets", "triplets"];

impl Reader<'_> {
    /// The calculation has all else.
    pub(super) fn reks(&mut self, calculation: &Calculation) -> Result<Option<ReksInput>> {
        if self.document.root.get(TABLE).is_none() {
            let location = self.document.location("properties", "couplings");
            return match calculation.properties.couplings {
                true => Err(location.error("couplings are between the singlets of a [reks] table")),
                false => Ok(None),
            };
        }
        let mut section = self.document.section(TABLE, &KEYS)?;
        self.check_settings(calculation, &section)?;
        let input = ReksInput {
            active: read_active(&mut section, &calculation.system)?,
            singlets: section.count_or("singlets", 2, 1..=3)?,
            triplets: section.count_or("triplets", 0, 0..=1)?,
            location: section.location("active").clone(),
        };
        input.check(calculation).map_err(|cause| section.start.error(cause))?;
        self.finish(TABLE, section);
        Ok(Some(input))
    }

    /// Refuses the keys of other tables that REKS does not follow.
    fn check_settings(&mut self, calculation: &Calculation, section: &Section) -> Result<()> {
        let Calculation { method, properties, states, .. } = calculation;
        if !states.is_empty() {
            return Err(section.start.error("[reks] replaces [[state]]; give one or the other"));
        }
        let is_gx24 = FunctionalKind::of(&method.functional) == FunctionalKind::Gx24;
        let conflicts = [
            ("method", "functional", calculation.exact.is_some()),
            ("method", "scheme", method.scheme != Scheme::StateAveraged),
            ("method", "ensemble_correlation", method.ensemble_correlation.is_some()),
            ("method", "open_shells", method.open_shells != OpenShells::SumRule && !is_gx24),
            ("ensemble", "strategy", calculation.strategy != Strategy::Weights),
            ("properties", "ghost_correction", properties.ghost_correction),
        ];
        if let Some((table, key, _)) = conflicts.into_iter().find(|conflict| conflict.2) {
            return Err(self.document.location(table, key).error(format!(
                "this {key} does not go with [reks], which is a sum of determinants' energies \
                 with weights of its own"
            )));
        }
        if is_gx24 {
            self.notes
                .push("REKS takes gx24's functional, but not its rule for open shells".into());
        }
        Ok(())
    }
}

fn read_active(section: &mut Section, system: &SystemInput) -> Result<Vec<OrbitalName>> {
    let key = "active";
    let Some(node) = section.get(key) else { return Ok(Vec::new()) };
    let items = node.one_or_many();
    let cause = "active takes two orbitals or four, as in [\"HOMO\", \"LUMO\"]";
    section.refuse_if(items.len() != 2 && items.len() != 4, key, cause)?;
    let names: Vec<String> = items.iter().map(|item| item.name(key)).try_collect()?;
    section.record(key, &names);
    let parse = |name: &String| OrbitalName::parse(name, system.spins()[0], system.size());
    names.iter().map(|name| parse(name).map_err(|cause| section.error(key, cause))).collect()
}
