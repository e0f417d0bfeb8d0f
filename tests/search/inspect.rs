//! `trellis inspect --peptide` says where a peptide is, or which setting keeps it out.

use crate::lab::Lab;

const PROTEINS: &str = ">first\nMASTLEDGKPWNHRAGKQEEDYFVCHRWWDEFGNKXDEFGHWK\n>second\nGGRMASTIEDGKPWNHR\n\
    >third\nDQHCVFYDEEREEEE\n";

fn built(flags: &str) -> Lab {
    let lab = Lab::empty();
    lab.write("db.fasta", PROTEINS);
    lab.ok(&format!("build-index db.fasta --out index {flags}"));
    crate::format_1::write(&lab.path("index"), &lab.path("old"));
    lab
}

#[test]
fn a_peptide_is_listed_with_its_peptidoforms_and_their_own_proteins() {
    let lab = built(
        "--variable-mod Phospho@ST --variable-mod Acetyl@protein-nterm --max-variable-mods 1 --decoys reverse",
    );
    let said = lab.ok("inspect index --peptide mastiedgkpwnhr");
    let rows: Vec<Vec<&str>> =
        said.lines().skip(2).map(|line| line.split('\t').step_by(2).collect()).collect();
    let both = "first at 1; second at 4";
    let expected = [
        ["MASTLEDGKPWNHR", both],
        ["[+42.010565]-MASTLEDGKPWNHR", "first at 1"],
        ["MAST[+79.966331]LEDGKPWNHR", both],
        ["MAS[+79.966331]TLEDGKPWNHR", both],
    ];
    assert_eq!(rows, expected);
    assert_eq!(said, lab.ok("inspect old --peptide MASTIEDGKPWNHR"));
    let decoy = lab.expect("inspect index --peptide QHCVFYDEER", 0, "is in the index as a decoy");
    assert!(decoy.contains("\tthe decoy of first at 18\nIt is not there as a target:\n  in third at 2, trypsin does not cut at its start"), "{decoy}");
    lab.expect("inspect index --peptide E", 0, "\n  and in 2 more places\n");
    lab.expect("inspect index --peptide PEPT[+80]IDE", 2, "not a sequence");
}

#[test]
fn an_absent_peptide_gets_the_setting_that_keeps_it_out() {
    let lab = built("--missed-cleavages 1 --max-length 20 --min-mass 1100 --max-mass 2300");
    for (peptide, cause) in [
        ("PEPTIDEK", "no protein of the index has this sequence"),
        ("AGK", "in first at 15, its length of 3 is under min-length 7"),
        (
            "MASTLEDGKPWNHRAGKQEEDYFVCHR",
            "over max-length 20, and its 2 missed cleavages are over missed-cleavages 1",
        ),
        ("EEDYFVCHR", "trypsin does not cut at its start, and specificity is full"),
        (
            "ASTLEDGKPWNHR",
            "in first at 2, it follows the first methionine, and clip-methionine is off",
        ),
        ("ASTLEDGKPWNHR", "in second at 5, trypsin does not cut at its start"),
        ("WWDEFGNK", "1080.47 Da is under min-mass 1100"),
        ("QEEDYFVCHRWWDEFGNK", "over max-mass 2300"),
        ("XDEFGHWK", "X has no mass"),
    ] {
        assert!(
            lab.expect(&format!("inspect index --peptide {peptide}"), 0, cause)
                .contains("is not in")
        );
    }
}
