//! How an input names an orbital of the ground state.

#[derive(Debug, Clone, PartialEq)]
pub enum OrbitalName {
    /// Counted from 0.
    Index(usize),
    /// A symmetry label, as `simplify` leaves it.
    Label(String),
}

impl OrbitalName {
    /// `occupied` is the number of orbitals with an electron in the ground state, and `total` that of all.
    pub fn parse(text: &str, occupied: usize, total: usize) -> Result<Self, String> {
        let name = text.to_lowercase().replace(' ', "").replace(['\u{2212}', '\u{2013}'], "-");
        let offset = |rest: &str| {
            if rest.is_empty() {
                Some(0)
            } else {
                rest.parse::<i32>().ok().filter(|_| rest.starts_with(['+', '-']))
            }
        };
        let frontier =
            [("homo", -1), ("somo", -1), ("lumo", 0)].into_iter().find_map(|(word, shift)| {
                Some(occupied as i64 + shift + i64::from(offset(name.strip_prefix(word)?)?))
            });
        match frontier.or_else(|| Some(name.parse::<i64>().ok()?.saturating_sub(1))) {
            Some(index) if (0..total as i64).contains(&index) => Ok(Self::Index(index as usize)),
            Some(_) => Err(format!(
                "there is no orbital {text:?}: orbitals 1 to {occupied} are occupied, and there are {total}"
            )),
            None if name.starts_with(|first: char| first.is_ascii_digit()) => {
                Ok(Self::Label(Self::simplify(&name)))
            }
            None => Err(crate::error::unknown(
                "orbital",
                text,
                ["HOMO", "LUMO", "SOMO", "HOMO-1", "LUMO+1", "1a1"],
            )),
        }
    }

    /// A label in plain letters, so that `1π_u` is `1piu`.
    pub fn simplify(label: &str) -> String {
        let spellings = [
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
        spellings.iter().fold(label.to_lowercase(), |label, (from, to)| label.replace(from, to))
    }
}
