//! Gaussian's input: the route, a title and the molecule, with a blank line after each.

use itertools::Itertools;

use super::cartesian::{Columns, fields, read_atoms};
use super::draft::{Draft, Format};
use super::zmatrix;
use crate::error::{Location, Result};
use crate::molecule::Units;
use crate::text::{self, Line};

pub const FORMAT: Format =
    Format { stated_in: "charge line", recognises, read: |text, start, _| vec![read(text, start)] };

/// The blocks of the first job step, without `!` comments.
fn sections<'a>(text: &'a str, start: &Location) -> Vec<Vec<Line<'a>>> {
    let lines = text::lines(text, start)
        .take_while(|line| !line.text.eq_ignore_ascii_case("--link1--"))
        .filter(|line| !line.text.starts_with('!'))
        .map(|line| line.before(&['!']));
    let blocks = lines.chunk_by(|line| line.text.is_empty());
    blocks.into_iter().filter(|(blank, _)| !blank).map(|(_, block)| block.collect()).collect()
}

/// A `#` may also start a comment of a list of atoms, which has no title after it.
fn recognises(text: &str) -> bool {
    let sections = sections(text, &Location::default());
    let starts = |section: usize, mark: char| {
        sections.get(section).is_some_and(|lines| lines[0].text.starts_with(mark))
    };
    let has_molecule = sections.get(2).is_some_and(|lines| total_charge(lines[0]).is_some());
    starts(0, '%') || (starts(0, '#') && has_molecule)
}

/// The molecule's charge and multiplicity. Those of its fragments may follow.
fn total_charge(line: Line) -> Option<String> {
    let fields = fields(line.text);
    let are_integers = fields.iter().all(|field| field.parse::<i32>().is_ok());
    (are_integers && fields.len() > 1).then(|| fields[..2].join(" "))
}

fn read(text: &str, start: &Location) -> Result<Draft> {
    let sections = sections(text, start);
    let [route, _title, molecule, later @ ..] = &sections[..] else {
        return Err(start.error(
            "a Gaussian input needs a route, a title and a molecule, with blank lines between",
        ));
    };
    let keywords = route.iter().filter(|line| !line.text.starts_with('%'));
    let keywords = keywords.map(|line| line.text.to_lowercase()).join(" ");
    let mut draft = Draft::new(start, units(&keywords, &start.at(route[0].number))?);
    if keywords.contains("oniom") {
        return Err(draft.at(route[0].number).error("edft has no ONIOM layers; give one molecule"));
    }
    if !total_charge(molecule[0]).is_some_and(|pair| draft.read_charge_line(&pair)) {
        let cause = "expected the charge and the multiplicity, such as `0 1`";
        return Err(draft.at(molecule[0].number).error(cause));
    }

    let is_z_matrix = molecule.get(1).is_some_and(|row| fields(&plain_name(row.text)).len() == 1);
    let plain = |line: &Line| {
        let row = plain_name(line.text);
        if is_z_matrix { row } else { without_freeze_code(row) }
    };
    let plain = molecule[1..].iter().map(plain).collect_vec();
    let rows = molecule[1..].iter().zip(&plain).map(|(line, text)| Line { text, ..*line });
    let mut rows = rows.collect_vec();
    if is_z_matrix {
        // The variables and the constants may each have a block of their own.
        let definitions = later.iter().take(2).take_while(|block| zmatrix::are_variables(block));
        rows.extend(definitions.flatten());
        zmatrix::read_rows(&mut draft, rows)?;
    } else {
        read_atoms(&mut draft, &rows, Columns::PLAIN)?;
    }
    Ok(draft)
}

/// From `Units=Bohr`, `Units(AU,Deg)` and the like.
fn units(keywords: &str, location: &Location) -> Result<Units> {
    let Some((_, rest)) = keywords.split_once("unit") else { return Ok(Units::Angstrom) };
    let rest = rest.trim_start_matches(['s', ' ', '=']);
    let options = rest.split(if rest.starts_with('(') { ')' } else { ' ' }).next().unwrap_or(rest);
    if options.contains("rad") {
        return Err(location.error("angles in radians are not read; give them in degrees"));
    }
    let is_bohr = options.contains("bohr") || options.contains("au");
    Ok(if is_bohr { Units::Bohr } else { Units::Angstrom })
}

/// A row without the atom's parameters, as in `C(Iso=13)`, and its force-field type, as in `C-CA`.
fn plain_name(row: &str) -> String {
    let row = match row.split_once('(').zip(row.split_once(')')) {
        Some(((name, _), (_, rest))) => format!("{name} {rest}"),
        None => row.into(),
    };
    let (name, rest) = row.split_at(row.find([' ', '\t', ',', '=']).unwrap_or(row.len()));
    match name.split_once('-') {
        Some((element, kind)) if kind.eq_ignore_ascii_case("bq") => format!("@{element}{rest}"),
        Some((element, _)) => format!("{element}{rest}"),
        None => row,
    }
}

/// The code stands between the name and the coordinates.
fn without_freeze_code(row: String) -> String {
    match fields(&row)[..] {
        [name, code, x, y, z] if code.parse::<i32>().is_ok() => format!("{name} {x} {y} {z}"),
        _ => row,
    }
}
