//! Every format on one molecule, and on damaged copies of it.

use crate::error::{Location, Result};
use crate::molecule::{Geometry, Units};
use crate::text::mangled;
use crate::units::ANGSTROM_PER_BOHR;

/// The hydroxide ion with a bond of 0.97 Å, and the multiplicity that each text states.
const HYDROXIDES: [(&str, Option<usize>); 16] = [
    ("2\nnet charge: 1-\nO 0 0 0\nH 0 0 0.97", None),
    ("2\nCharge = -1 Multiplicity = 1\nO 0.0 0.0 0.0 -1.2\nH 0.0 0.0 0.97 0.2", Some(1)),
    ("2\n charge -1, uhf=2\nO 0 0 0\nH 0 0 0.97", Some(3)),
    (
        "2\nProperties=species:S:1:pos:R:3:initial_magmoms:R:1:initial_charges:R:1 pbc=\"F F F\"\n\
         O 0 0 0 2.0 -1.0\nH 0 0 0.97 0.0 0.0",
        Some(3),
    ),
    (
        "%chk=a.chk\n#p hf\n\ntitle\n\n-1 1 -1 1\nO(Iso=18) -1 0 0 0\nH-HO-0.3 0 0 0 0.97\n\n\
         1 2 1.0\n",
        Some(1),
    ),
    (
        "# hf units=au\n\n! remark\ntitle\n\n-1,3\n8,0.,0.,0.\n1,0.,0.,1.833034\n\n--Link1--\n\
         # geom=check",
        Some(3),
    ),
    ("# hf/gen\n\ntitle\n\n-1 1\nO\nX 1 1.0\nH 1 r 2 a\n\nr=0.97\na -0\n\nO 0\nS 1 1.0\n", Some(1)),
    ("! HF Bohrs\n*xyz -1 1\n O(1) 0 0 0 # first\n H(2) 0 0 1.833034$\n*\n", Some(1)),
    ("%pal nprocs 2 end\n* int -1 3\nO 0 0 0 0.0 0.0 0.0\nH 1 0 0 0.97 0.0 0.0\n*", Some(3)),
    ("* gzmt -1 1\nO\nH 1 0.97*", Some(1)),
    ("$coord\n0 0 0 o f\n0 0 1.833034 h\n$eht charge=-1 unpaired=0\n$end", Some(1)),
    ("$coord angs\n0 0 0 o\n0 0 0.97 h\n$chrg -1\n$spin 2\n$end", Some(3)),
    (
        "\n  program           3D\n\n  2  1  0  0  0  0  0  0  0  0999 V2000\n    \
         0.0000    0.0000    0.0000 O   0  0\n    0.0000    0.0000    0.9700 H   0  0\n  1  2  1  \
         0\nM  CHG  1   1  -1\nM  END\n> <name>\nhydroxide\n\n$$$$\n",
        None,
    ),
    (
        "name\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\n\
         M  V30 COUNTS 2 1 0 0 0\nM  V30 BEGIN ATOM\nM  V30 1 O 0 0 0 0 CHG=-1\n\
         M  V30 2 H 0 0 0.97 0\nM  V30 END ATOM\nM  V30 BEGIN BOND\nM  V30 1 1 1 2\n\
         M  V30 END BOND\nM  V30 END CTAB\nM  END\n",
        None,
    ),
    (
        "REMARK a\nATOM      1  OG  SER A   1       0.000   0.000   0.000  1.00  0.00           \
         O1-\nATOM      2  HG  SER A   1       0.000   0.000   0.970  1.00  0.00\nEND\n",
        None,
    ),
    ("-1 1\nO\nH 1 0.97", Some(1)),
];

fn parse(text: &str) -> Result<Geometry> {
    Geometry::parse(text, &Location::new("file"), Units::Angstrom)
}

#[test]
fn every_format_gives_the_atoms_the_charge_and_the_spin() {
    for (text, multiplicity) in HYDROXIDES {
        let geometry = parse(text).unwrap_or_else(|error| panic!("{error} in\n{text}"));
        let [oxygen, hydrogen] = &geometry.atoms[..] else { panic!("{text}") };
        assert_eq!([oxygen, hydrogen].map(|atom| atom.element.symbol()), ["O", "H"], "{text}");
        assert!((oxygen.distance(hydrogen) * ANGSTROM_PER_BOHR - 0.97).abs() < 1e-6, "{text}");
        assert_eq!((geometry.charge, geometry.multiplicity), (Some(-1), multiplicity), "{text}");
        assert_eq!(geometry.warnings, [""; 0], "{text}");
    }
}

#[test]
fn what_is_ambiguous_or_incomplete_is_refused() {
    let mol = HYDROXIDES[12].0;
    for (text, cause) in [
        ("O -1 0.1 0.2 0.3\nH 0 0.1 0.2 1.3", "line 1: there are more than three numbers"),
        ("1 8 0 0.0 0.0 0.1\n2 1 0 0.0 0.0 1.1", "may be a flag or an index"),
        ("O 8.0 0.0 0.0 0.0\nH 1.0 0.0 0.0 1.0", "nuclear charge"),
        (&mol.replace("3D", "2D"), "line 4: this is a two-dimensional drawing"),
        (&mol.replace(" H ", " C "), "line 6: the bonds of atom 2 imply a hydrogen"),
        ("%chk=a\n# geom=allcheck\n", "needs a route, a title and a molecule"),
        ("# oniom(hf:uff)\n\nt\n\n0 1\nHe 0 0 0 H\n", "ONIOM"),
        ("! HF\n* xyzfile 0 1 other.xyz", "line 2: the atoms are in another file"),
        ("* xyz 0 1\nHe 0 0 0", "no closing"),
        ("$coord frac\n0 0 0 he", "Cartesian"),
    ] {
        let error = parse(text).expect_err(text).to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn records_and_models_are_frames() {
    for text in [HYDROXIDES[12].0, HYDROXIDES[14].0] {
        let frames = Geometry::frames(&text.repeat(3), &Location::default(), Units::Angstrom);
        assert_eq!(frames.iter().flatten().count(), 3);
    }
}

#[test]
fn long_but_true_bonds_earn_no_warning_about_units() {
    for text in ["H 0 0 0\nH 0 0 1.06", "Ar 0 0 0\nAr 0 0 3.76"] {
        assert_eq!(parse(text).unwrap().warnings, [""; 0]);
    }
    assert!(parse("H 0 0 0\nH 0 0 1.4").unwrap().warnings[0].contains("wrong unit"));
}

#[test]
fn no_damage_makes_a_reader_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    let samples = HYDROXIDES.iter().cycle().take(40_000);
    let refused = samples.filter(|(text, _)| parse(&mangled(text, &mut random)).is_err()).count();
    // Both outcomes are common, so the damage reaches past the first check.
    assert!((4_000..36_000).contains(&refused), "{refused}");
}
