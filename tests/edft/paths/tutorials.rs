//! Runs the `console` blocks of docs/tutorials.md: each command, and the lines that it is said to
//! print.

use crate::support::{Folder, project};

/// Numbers may differ by two units in the last digit shown, or by 1e-5.
fn agree(shown: &str, printed: &str) -> bool {
    let [shown, printed] = [shown, printed].map(|line| {
        line.split([' ', ',', '[', ']']).filter(|word| !word.is_empty()).collect::<Vec<_>>()
    });
    let same = |(shown, printed): (&&str, &&str)| match (
        shown.split_once('.'),
        shown.parse::<f64>(),
        printed.parse::<f64>(),
    ) {
        (Some((_, decimals)), Ok(a), Ok(b)) => {
            (a - b).abs() < (2.5 * 0.1f64.powi(decimals.len() as i32)).max(1e-5)
        }
        _ => shown == printed,
    };
    shown.len() == printed.len() && shown.iter().zip(&printed).all(same)
}

fn follow(title: &str, plot: &str) {
    let page = std::fs::read_to_string(project("docs/tutorials.md")).unwrap();
    let tutorial = page.split("\n## ").find(|section| section.starts_with(title)).unwrap();
    let (folder, mut report) = (Folder::new(), String::new());
    std::os::unix::fs::symlink(project("molecules"), folder.path("molecules")).unwrap();
    let blocks =
        tutorial.split("```console\n").skip(1).map(|block| block.split("```").next().unwrap());
    for line in blocks.flat_map(str::lines).filter(|line| line.trim() != "...") {
        match line.strip_prefix("$ edft ") {
            Some(arguments) => {
                report = folder.edft(&arguments.split(' ').collect::<Vec<_>>()).succeeds().report
            }
            None => assert!(
                report.lines().any(|printed| agree(line, printed)),
                "{line:?} is not in\n{report}"
            ),
        }
    }
    let texts = [
        folder.read(&format!("{plot}.svg")),
        std::fs::read_to_string(project(&format!("docs/images/tutorial-{plot}.svg"))).unwrap(),
    ];
    for element in ["<circle", "<polyline"] {
        assert_eq!(texts[0].matches(element).count(), texts[1].matches(element).count());
    }
}

#[test]
fn singlet_triplet_gap() {
    follow("A singlet–triplet gap", "gap");
}

#[test]
fn double_excitation() {
    follow("A double excitation against its weight", "double");
}

#[test]
fn dissociation() {
    follow("The dissociation of LiH", "lih");
}

#[test]
fn intersection() {
    follow("Ethylene's conical intersection", "cone");
}

#[test]
fn photoelectrons_and_an_edge() {
    follow("A photoelectron spectrum and a K edge", "formaldehyde");
}
