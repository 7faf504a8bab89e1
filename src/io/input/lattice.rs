//! `[lattice]`.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::reader::Reader;
use super::tree::Node;
use crate::error::Result;
use crate::io::schema::job::check_spin;
use crate::system::Lattice;

const KEYS: [&str; 7] = ["t", "U", "potential", "electrons", "multiplicity", "periodic", "bonds"];
const MOST_SITES: usize = 1000;
/// Wide enough for any limit of the model, and narrow enough to leave digits for the rest.
pub const ENERGIES: RangeInclusive<f64> = -1e6..=1e6;

/// Two sites and their hopping.
type Bond = ([usize; 2], f64);

impl Reader<'_> {
    pub(super) fn lattice(&mut self) -> Result<Lattice> {
        let mut section = self.document.section("lattice", &KEYS)?;
        let hopping = section.number_or("t", 1.0, ENERGIES)?;
        let repulsion = section.number("U", ENERGIES)?;
        let potential = section.numbers("potential", ENERGIES)?;
        let repulsion = section.require("U", repulsion)?;
        let potential = section.require("potential", potential)?;
        let sites = potential.len();
        section.refuse_if(
            !(2..=MOST_SITES).contains(&sites),
            "potential",
            format!("potential has one energy a site, for 2 to {MOST_SITES} sites; {sites} found"),
        )?;

        let electrons = section.count_or("electrons", sites, 1..=2 * sites)?;
        let multiplicity =
            section.count_or("multiplicity", 1 + electrons % 2, 1..=MOST_SITES + 1)?;
        check_spin(electrons, multiplicity, sites)
            .map_err(|cause| section.error("multiplicity", cause))?;

        let periodic = section.flag("periodic")?;
        let bonds = match section.get("bonds") {
            Some(_) if periodic => {
                return Err(section.error("bonds", "give either `periodic` or `bonds`, not both"));
            }
            Some(node) => read_bonds(node, sites, hopping)?,
            None => chain(sites, periodic, hopping),
        };
        section.refuse_if(hopping == 0.0, "t", "t must not be zero")?;
        let listed = bonds.iter().map(|&([from, to], hopping)| (from, to, hopping));
        section.record("bonds", listed.collect_vec());
        self.finish("lattice", section);
        Ok(Lattice { bonds, repulsion, potential, electrons, multiplicity })
    }
}

/// Each site bonded to the next. A ring of two sites has only one bond.
fn chain(sites: usize, periodic: bool, hopping: f64) -> Vec<Bond> {
    let count = if periodic && sites > 2 { sites } else { sites - 1 };
    (0..count).map(|site| ([site, (site + 1) % sites], hopping)).collect()
}

/// Bonds are [site, site] or [site, site, t].
fn read_bonds(node: &Node, sites: usize, common_hopping: f64) -> Result<Vec<Bond>> {
    let site = |node: &Node| node.count("a site", 0..=sites);
    let mut bonds: Vec<Bond> = Vec::new();
    for bond in node.items("bonds")? {
        let (ends, hopping) = match bond.items("a bond")? {
            [from, to] => ([site(from)?, site(to)?], common_hopping),
            [from, to, own] => ([site(from)?, site(to)?], own.number("a bond's t", ENERGIES)?),
            _ => return Err(bond.location.error("a bond is [site, site] or [site, site, t]")),
        };
        let [from, to] = ends;
        let repeated = bonds.iter().any(|&(known, _)| known == ends || known == [to, from]);
        if from == to || repeated {
            let cause = format!("the bond {ends:?} joins a site to itself, or is given twice");
            return Err(bond.location.error(cause));
        }
        bonds.push((ends, hopping));
    }

    // Every site must have a bond, so that counting from 0 or from 1 is unambiguous.
    let used = bonds.iter().flat_map(|&(ends, _)| ends).sorted().dedup().collect_vec();
    if used.len() != sites || used[sites - 1] - used[0] != sites - 1 {
        let cause = format!("the bonds must use all {sites} sites, numbered from 0 or from 1");
        return Err(node.location.error(cause));
    }
    for (ends, _) in &mut bonds {
        *ends = ends.map(|site| site - used[0]);
    }
    Ok(bonds)
}
