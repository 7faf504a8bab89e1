//! How an input names the ground state's orbitals, and a state by them.

use crate::error::{Location, unknown};
use crate::molecule::Element;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum OrbitalName {
    /// Counted from 0.
    Index(usize),
    /// A symmetry label, as `simplify` leaves it, or a core shell as `on_atom` writes it.
    Label(String),
}

/// A state as it was asked for: electrons leave `from` and enter `to`.
#[derive(Debug, Clone, Default)]
pub struct StateInput {
    pub label: String,
    /// A label that earlier versions gave it, and that still names it.
    pub former_label: Option<String>,
    pub from: Vec<OrbitalName>,
    pub to: Vec<OrbitalName>,
    /// None leaves it to the reference: lowest for a closed shell, highest for an open one.
    pub multiplicity: Option<usize>,
    pub weight: f64,
    pub exchange_curvature: Option<[f64; 3]>,
    pub location: Location,
}

/// Each word, and its orbital's distance from the first empty one.
const FRONTIER_WORDS: [(&str, i64); 3] = [("homo", -1), ("somo", -1), ("lumo", 0)];

const PLAIN_SPELLINGS: [(&str, &str); 9] = [
    ("σ", "sigma"),
    ("π", "pi"),
    ("δ", "delta"),
    ("φ", "phi"),
    ("′", "'"),
    ("″", "''"),
    ("\"", "''"),
    ("_", ""),
    ("+", ""),
];

impl OrbitalName {
    /// `occupied` counts the orbitals with an electron in the ground state, and `total` all.
    pub fn parse(text: &str, occupied: usize, total: usize) -> Result<Self, String> {
        let name = text.to_lowercase().replace(' ', "").replace(['\u{2212}', '\u{2013}'], "-");
        let from_frontier = FRONTIER_WORDS.into_iter().find_map(|(word, shift)| {
            let offset = signed_offset(name.strip_prefix(word)?)?;
            Some(occupied as i64 + shift + offset)
        });
        let from_number = name.parse::<i64>().ok().map(|number| number.saturating_sub(1));
        match from_frontier.or(from_number) {
            Some(index) if (0..total as i64).contains(&index) => Ok(Self::Index(index as usize)),
            Some(_) => Err(format!(
                "there is no orbital {text:?}: orbitals 1 to {occupied} are occupied, \
                 and there are {total}"
            )),
            None if name.starts_with(|first: char| first.is_ascii_digit()) => {
                Ok(Self::Label(Self::simplify(&name)))
            }
            None => {
                Err(unknown("orbital", text, ["HOMO", "LUMO", "SOMO", "HOMO-1", "LUMO+1", "1a1"]))
            }
        }
    }

    /// The label of one atom's core shell, such as `O3:1s`. `atom` counts from 0.
    pub fn on_atom(element: Element, atom: usize, shell: &str) -> String {
        format!("{element}{}:{shell}", atom + 1)
    }

    /// The atom of such a label.
    pub fn atom(&self) -> Option<usize> {
        let Self::Label(label) = self else { return None };
        let (atom, _) = label.split_once(':')?;
        atom.trim_start_matches(char::is_alphabetic).parse::<usize>().ok()?.checked_sub(1)
    }

    /// A label in plain letters, so that `1π_u` is `1piu`.
    pub fn simplify(label: &str) -> String {
        let respell = |label: String, (from, to): (&str, &str)| label.replace(from, to);
        PLAIN_SPELLINGS.into_iter().fold(label.to_lowercase(), respell)
    }
}

/// A state's label, such as S1, T2, cation or anion2.
pub fn numbered(stem: &str, number: usize) -> String {
    if stem.len() > 1 && number == 1 { stem.into() } else { format!("{stem}{number}") }
}

/// What may follow HOMO or LUMO: nothing, or a number with its sign.
fn signed_offset(text: &str) -> Option<i64> {
    if text.is_empty() {
        return Some(0);
    }
    text.parse::<i32>().ok().filter(|_| text.starts_with(['+', '-'])).map(i64::from)
}

impl StateInput {
    /// Its electrons, if the ground state has `reference`.
    pub fn electrons(&self, reference: usize) -> usize {
        (reference + self.to.len()).saturating_sub(self.from.len())
    }

    /// The number of electrons that move to another orbital.
    pub fn level(&self) -> usize {
        self.from.len().min(self.to.len())
    }

    /// The holes, then the particles.
    pub fn names(&self) -> impl Iterator<Item = &OrbitalName> {
        self.from.iter().chain(&self.to)
    }
}
