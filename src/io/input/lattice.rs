//! `[lattice]`.

use itertools::Itertools;

use super::{Node, Reader};
use crate::error::Result;
use crate::io::schema::job::check_spin;
use crate::system::Lattice;

const MOST_SITES: usize = 1000;
const ENERGIES: std::ops::RangeInclusive<f64> = -1e6..=1e6;

impl Reader<'_> {
    pub(super) fn lattice(&mut self) -> Result<Lattice> {
        let mut section = self.section(
            "[lattice]",
            &["t", "U", "potential", "electrons", "multiplicity", "periodic", "bonds"],
        )?;
        let hopping = section.read_or("t", 1.0, |node, key| node.number(key, ENERGIES))?;
        let (repulsion, potential) = (
            section.number("U", ENERGIES)?,
            section.read("potential", |node, key| node.numbers(key, ENERGIES))?,
        );
        let (repulsion, potential) =
            (section.require("U", repulsion)?, section.require("potential", potential)?);
        let sites = potential.len();
        if !(2..=MOST_SITES).contains(&sites) {
            return Err(section.error(
                "potential",
                format!(
                    "potential has one energy a site, for 2 to {MOST_SITES} sites; {sites} found"
                ),
            ));
        }
        let electrons = section.read_or("electrons", sites as i64, |node, key| {
            node.integer(key, 1..=2 * sites as i64)
        })? as usize;
        let multiplicity =
            section.read_or("multiplicity", 1 + electrons as i64 % 2, |node, key| {
                node.integer(key, 1..=1001)
            })? as usize;
        check_spin(electrons, multiplicity, sites)
            .map_err(|cause| section.error("multiplicity", cause))?;
        let periodic = section.flag("periodic")?;
        let bonds = match section.get("bonds") {
            Some(_) if periodic => {
                return Err(section.error("bonds", "give either `periodic` or `bonds`, not both"));
            }
            Some(node) => read_bonds(node, sites, hopping)?,
            None => (0..sites - usize::from(!periodic || sites == 2))
                .map(|site| ([site, (site + 1) % sites], hopping))
                .collect(),
        };
        if hopping == 0.0 {
            return Err(section.error("t", "t must not be zero"));
        }
        section.record(
            "bonds",
            bonds.iter().map(|&([from, to], hopping)| (from, to, hopping)).collect_vec(),
        );
        self.finish("lattice", section);
        Ok(Lattice { bonds, repulsion, potential, electrons, multiplicity })
    }
}

/// Bonds are [site, site] or [site, site, t]. Every site must have one, so counting from 0 or from 1 is unambiguous.
fn read_bonds(node: &Node, sites: usize, hopping: f64) -> Result<Vec<([usize; 2], f64)>> {
    let mut bonds: Vec<([usize; 2], f64)> = Vec::new();
    for bond in node.items("bonds")? {
        let site = |node: &Node| Ok(node.integer("a site", 0..=sites as i64)? as usize);
        let (ends, hopping) = match bond.items("a bond")? {
            [from, to] => ([site(from)?, site(to)?], hopping),
            [from, to, own] => ([site(from)?, site(to)?], own.number("a bond's t", ENERGIES)?),
            _ => return Err(bond.location.error("a bond is [site, site] or [site, site, t]")),
        };
        if ends[0] == ends[1]
            || bonds.iter().any(|(known, _)| *known == ends || *known == [ends[1], ends[0]])
        {
            return Err(bond
                .location
                .error(format!("the bond {ends:?} joins a site to itself, or is given twice")));
        }
        bonds.push((ends, hopping));
    }
    let used = bonds.iter().flat_map(|bond| bond.0).sorted().dedup().collect_vec();
    if used.len() != sites || used[sites - 1] - used[0] != sites - 1 {
        return Err(node
            .location
            .error(format!("the bonds must use all {sites} sites, numbered from 0 or from 1")));
    }
    Ok(bonds
        .into_iter()
        .map(|(ends, hopping)| (ends.map(|site| site - used[0]), hopping))
        .collect())
}
