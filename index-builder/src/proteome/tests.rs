//! FASTA files as labs have them.

use super::*;

fn read(files: &[(&str, bool)]) -> Proteome {
    let files: Vec<_> = files.iter().map(|&(text, flag)| (text.as_bytes(), flag)).collect();
    Proteome::from_bytes(&files).unwrap()
}

fn listing(proteome: &Proteome) -> Vec<String> {
    let line = |p: Protein| {
        format!("{}/{}/{}", p.accession, p.description, String::from_utf8(p.sequence).unwrap())
    };
    proteome.proteins().map(line).collect()
}

fn roles(files: &[(&str, bool)]) -> Vec<Role> {
    let proteome = read(files);
    (0..proteome.len()).map(|protein| proteome.role(protein)).collect()
}

#[test]
fn untidy_files_read_as_the_clean_one() {
    let clean = read(&[(">a café \"<&=\nPEPK*TIDE\n>b\nUOJX\n", false)]);
    assert_eq!(listing(&clean), ["a/café \"<&=/PEPK*TIDE", "b//UOJX"]);
    for untidy in [
        &b"; old comment\r\n\r\n> a\tcaf\xe9 \"<&= \r\npep k*\r\n;x\r\n\tTIDE*\r\n>b\r\nuojx**"[..],
        ">a café \"<&=\nPEPK.TIDE.\n>b\nUOJX\n.\n".as_bytes(),
        "\u{feff}>a  café \"<&=\rPEPK\u{a0}*TIDE\r\u{feff}>b\rUOJX\r\x1a".as_bytes(),
    ] {
        let untidy = Proteome::from_bytes(&[(untidy, false)]).unwrap();
        assert_eq!((listing(&untidy), &untidy.files), (listing(&clean), &clean.files));
    }
    assert_ne!(read(&[(">a café \"<&=\nPEPK*TIDE\n>b\nUOJY\n", false)]).files, clean.files);
}

#[test]
fn odd_entries_are_kept_and_reported() {
    let main = ">a\nPEPK\n>a again\nPEPK\n>a\nKPEP\n>b\nPEPK\n>\nEEK\n>c\n";
    let proteome = read(&[(main, false), (">b\nPEPK\n>d\nFFK\n", true)]);
    let expected = ["a//PEPK", "a#2//KPEP", "b//PEPK", "unnamed_4//EEK", "c//", "d//FFK"];
    assert_eq!(listing(&proteome), expected);
    let marked: Vec<_> = proteome.proteins().filter(|p| p.is_contaminant).collect();
    assert_eq!(marked.iter().map(|p| &p.accession).collect::<Vec<_>>(), ["b", "d"]);
    let firsts: Vec<_> = proteome.notes.iter().map(|n| n.rsplit(' ').next().unwrap()).collect();
    assert_eq!(firsts, ["unnamed_4)", "c)", "a)", "a#2)", "b)"]);
}

#[test]
fn what_is_no_protein_fasta_is_named() {
    let dna = format!(">gene\n{}\n", "acgtn".repeat(20));
    let long_header = format!(">{}\nPEPK", "x".repeat(2 << 20));
    for (text, hint) in [
        ("", "an empty file"),
        ("BEGIN IONS\nPEPMASS=500\nEND IONS\n", "an MGF file"),
        ("PEPTIDEK\n", "starts with `>`"),
        (">a\nPEPK>b\nPEPK\n", "line 2, column 5: '>' is not a residue; a header must start"),
        (">a\nPE\nP-K\n", "line 3, column 2"),
        (">a\n1 PEPK\n", "numbering"),
        (">a\nPEP\u{416}K\n", "'\u{416}' is not a residue"),
        (">a PEPK >b PEPK", "no entry has a sequence"),
        (&dna, "DNA or RNA"),
        (&long_header, "line 1: the header is longer than the limit of 1048576"),
    ] {
        let message = Proteome::from_bytes(&[(text.as_bytes(), false)]).err().unwrap().to_string();
        assert!(message.starts_with("proteins.fasta: ") && message.contains(hint), "{message}");
    }
}

#[test]
fn decoys_are_known_by_their_accessions() {
    for decoy in ["rev_sp|P1|A", "DECOY_1", "XXX_a", "REV__a", "sp|rev_P1|A", "sp|P1_REVERSED|A"] {
        assert!(roles::is_decoy(decoy), "{decoy}");
    }
    for target in ["sp|P04618|REV_HV1H2", "REV1", "REV3L_HUMAN", "a_rev_b"] {
        assert!(!roles::is_decoy(target), "{target}");
    }
}

#[test]
fn only_files_without_decoys_need_generated_ones() {
    use Role::{Decoy, PairedTarget as Paired, Target};
    let (targets, decoys) = (">a\nEK\n>b\nFK\n>c\nHK\n", ">rev_a\nKE\n>rev_b\nKF\n>rev_c\nKH\n");
    let (plain, both) = (">keratin\nWK\n", [targets, decoys].concat());
    let expected = [Target, Paired, Paired, Paired, Decoy, Decoy, Decoy];
    assert_eq!(roles(&[(plain, true), (&both, false)]), expected);
    assert_eq!(roles(&[(plain, false), (targets, false), (decoys, false)]), expected);
    let stray = [targets, ">REV_HV1H2\nMK\n"].concat();
    assert_eq!(roles(&[(&stray, false)]), [Target, Target, Target, Decoy]);
}
