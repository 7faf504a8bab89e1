//! `[[state]]`.

use itertools::Itertools;
use serde::Serialize;

use super::document::Document;
use super::labels::label_states;
use super::section::Section;
use super::tree::{Node, Value};
use crate::energy::{Method, Scheme};
use crate::error::{Result, unknown};
use crate::molecule::Atom;
use crate::orbitals::{OrbitalName, StateInput};
use crate::system::SystemInput;

const KEYS: [&str; 6] = ["label", "from", "to", "spin", "weight", "exchange_curvature"];
const CORE_SHELLS: [&str; 9] = ["1s", "2s", "2p", "3s", "3p", "3d", "4s", "4p", "4d"];
const MOST_STATES: usize = 200;
const LONGEST_LABEL_BYTES: usize = 200;

/// Each stands for its multiplicity.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Spin {
    Singlet = 1,
    Doublet,
    Triplet,
    Quartet,
    Quintet,
    Sextet,
    Septet,
    Octet,
}

const SPINS: [Spin; 8] = {
    use Spin::{Doublet, Octet, Quartet, Quintet, Septet, Sextet, Singlet, Triplet};
    [Singlet, Doublet, Triplet, Quartet, Quintet, Sextet, Septet, Octet]
};

/// A state with its table, which stays open until the weights are settled.
pub struct Entry<'a> {
    pub section: Section<'a>,
    pub state: StateInput,
    /// Whether the table gives the state's weight.
    pub weighted: bool,
}

pub fn is_charged(state: &StateInput) -> bool {
    state.from.len() != state.to.len()
}

/// The states, each with a label of its own.
pub fn read<'a>(
    document: &'a Document,
    (system, atom_numbers): (&SystemInput, &[usize]),
    method: &Method,
) -> Result<Vec<Entry<'a>>> {
    let tables = match document.root.get("state") {
        None => &[],
        Some(Node { value: Value::Array(tables), .. }) if tables.len() <= MOST_STATES => {
            &tables[..]
        }
        Some(node) => {
            return Err(node.location.error(format!(
                "each state is a [[state]] table, in double brackets, up to {MOST_STATES}"
            )));
        }
    };
    let mut entries = Vec::new();
    for table in tables {
        let mut section = Section::new(Some(table), "[[state]]", &KEYS, &table.location)?;
        let state = read_state(&mut section, system, atom_numbers)?;
        check_state(&section, &state, system, method)?;
        entries.push(Entry { weighted: section.has("weight"), section, state });
    }
    label_states(
        entries.iter_mut().map(|entry| &mut entry.state).collect(),
        system.multiplicity(),
    )?;
    Ok(entries)
}

/// A missing label is empty and a missing weight zero, until all states are known.
fn read_state(
    section: &mut Section,
    system: &SystemInput,
    atom_numbers: &[usize],
) -> Result<StateInput> {
    let label = section.text("label")?.unwrap_or_default();
    let malformed = label.chars().any(char::is_control) || label.len() > LONGEST_LABEL_BYTES;
    section.refuse_if(malformed, "label", "a label must be one short line")?;

    let from = read_orbitals(section, "from", system, atom_numbers)?;
    let to = read_orbitals(section, "to", system, atom_numbers)?;
    let spin = section.read("spin", |node, key| node.choice(key, &SPINS))?;
    let weight = section.read("weight", read_weight)?;
    let exchange_curvature =
        section.read("exchange_curvature", |node, key| node.triple(key, -100.0..=100.0))?;
    let state = StateInput {
        label,
        former_label: None,
        from,
        to,
        multiplicity: spin.map(|spin| spin as usize),
        weight: weight.unwrap_or(0.0),
        exchange_curvature,
        location: section.start.clone(),
    };

    // On a closed shell the default is the lowest spin. On an open one the orbitals decide.
    if spin.is_none() && system.multiplicity() == 1 {
        let paired = state.electrons(system.electrons()).is_multiple_of(2);
        section.record("spin", if paired { Spin::Singlet } else { Spin::Doublet });
    }
    Ok(state)
}

fn check_state(
    section: &Section,
    state: &StateInput,
    system: &SystemInput,
    method: &Method,
) -> Result<()> {
    let reference = system.electrons();
    let electrons = state.electrons(reference);
    section.refuse_if(
        state.from.is_empty() && state.to.is_empty(),
        "from",
        "a state needs `from`, `to` or both",
    )?;
    section.refuse_if(
        state.from.len() > reference,
        "from",
        format!("there are only {reference} electrons to remove"),
    )?;
    section.refuse_if(
        state.multiplicity.is_some_and(|multiplicity| multiplicity % 2 == electrons % 2),
        "spin",
        format!("this spin does not fit {electrons} electrons"),
    )?;
    section.refuse_if(
        method.finite_gas() != 0.0 && electrons != reference,
        "from",
        "eLDA and eVWN5 have no parameters for charged states",
    )?;
    let slater = method.scheme == Scheme::EnsembleDensity
        && method.functional.kernels.iter().any(|(_, kernel)| kernel.is_slater_exchange());
    section.refuse_if(
        state.exchange_curvature.is_some() && !slater,
        "exchange_curvature",
        "exchange_curvature scales Slater exchange in the ensemble-density scheme, and this \
         method has none",
    )
}

fn read_weight(node: &Node, key: &str) -> Result<f64> {
    let weight = node.number(key, f64::MIN..=f64::MAX)?;
    if weight < 0.0 {
        return Err(node.location.error(format!("the weight {weight} is negative")));
    }
    Ok(weight)
}

fn read_orbitals(
    section: &mut Section,
    key: &str,
    system: &SystemInput,
    atom_numbers: &[usize],
) -> Result<Vec<OrbitalName>> {
    let Some(node) = section.get(key) else { return Ok(Vec::new()) };
    let items = node.one_or_many();
    section.refuse_if(items.len() > 2, key, format!("{key} takes one orbital or two"))?;
    let names: Vec<String> = items.iter().map(|item| item.name(key)).try_collect()?;
    section.record(key, &names);

    let [occupied, _] = system.spins();
    let total = system.size();
    let parse = |name: &String| match (name.split_once(':'), system) {
        (Some((atom, shell)), SystemInput::Molecule(input)) => {
            core_shell(atom.trim(), shell.trim(), &input.molecule.atoms, atom_numbers)
        }
        _ => OrbitalName::parse(name, occupied, total),
    };
    names.iter().map(|name| parse(name).map_err(|cause| section.error(key, cause))).collect()
}

/// The place of an atom such as `O3`. `numbers` are the atoms' as the geometry counts.
pub fn find_atom(atom: &str, atoms: &[Atom], numbers: &[usize]) -> Result<usize, String> {
    let names = atoms.iter().zip(numbers).map(|(own, number)| format!("{}{number}", own.element));
    let names = names.collect_vec();
    let place = names.iter().position(|name| name.eq_ignore_ascii_case(atom));
    let advice = "; give its element and its number in the geometry";
    place.ok_or_else(|| unknown("atom", atom, names) + advice)
}

/// From the two parts of a name such as `O3:1s`.
fn core_shell(
    atom: &str,
    shell: &str,
    atoms: &[Atom],
    numbers: &[usize],
) -> Result<OrbitalName, String> {
    let place = find_atom(atom, atoms, numbers)?;
    let shell = shell.to_lowercase();
    if !CORE_SHELLS.contains(&shell.as_str()) {
        return Err(unknown("core shell", &shell, CORE_SHELLS));
    }
    Ok(OrbitalName::Label(OrbitalName::on_atom(atoms[place].element, place, &shell)))
}
