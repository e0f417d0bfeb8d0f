//! FASTA files as labs have them.

use rand::SeedableRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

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
        (">a\nPE...PK\n", "line 2, column 4: '.' is not a residue; remove the gaps"),
        (">a\nPE.\n.PK\n", "line 3, column 1: '.' is not a residue; remove the gaps"),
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

/// Seeded proteins that start with M.
fn proteins(count: usize) -> Vec<String> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut protein = |_| {
        let letters = (0..200).map(|_| *b"ACDEFGHIKLMNPQRSTVWY".choose(&mut rng).unwrap() as char);
        ['M'].into_iter().chain(letters).collect()
    };
    (0..count).map(&mut protein).collect()
}

fn tryptic_peptides(proteins: &[String]) -> Vec<String> {
    let pieces = proteins.iter().flat_map(|protein| protein.split_inclusive(['K', 'R']));
    pieces.filter(|piece| (8..25).contains(&piece.len())).map(str::to_owned).collect()
}

fn entries(prefix: &str, sequences: &[String], change: impl Fn(&str) -> String) -> String {
    let entry = |(at, sequence): (usize, &String)| format!(">{prefix}{at}\n{}\n", change(sequence));
    sequences.iter().enumerate().map(entry).collect()
}

fn reverse(sequence: &str) -> String {
    sequence.chars().rev().collect()
}

fn shuffle(sequence: &str) -> String {
    let mut letters: Vec<char> = sequence.chars().collect();
    letters.shuffle(&mut ChaCha8Rng::seed_from_u64(1));
    letters.into_iter().collect()
}

fn read_with(text: &str, settings: &IndexSettings) -> Result<Proteome, crate::SettingsError> {
    let mut reader = ProteomeReader::new(u64::MAX);
    reader.read(Input::from_reader(text.as_bytes()), "proteins.fasta".as_ref(), false).unwrap();
    reader.finish(settings)
}

/// Each run of equal roles, with its length.
fn runs(proteome: &Proteome) -> Vec<(Role, usize)> {
    let same = proteome.slots.chunk_by(|a, b| a.role == b.role);
    same.map(|slots| (slots[0].role, slots.len())).collect()
}

#[test]
fn plain_proteins_in_a_file_with_decoys_get_generated_ones() {
    use Role::{Decoy, PairedTarget as Paired, Target};
    let all = proteins(135);
    let (own, plain) =
        (entries("p", &all[..50], str::to_owned), entries("q", &all[50..85], reverse));
    let [reversed, shuffled] =
        [reverse, shuffle].map(|change| entries("rev_x", &all[..50], change));
    let [named, unrelated] = ["rev_p", "rev_x"].map(|tag| entries(tag, &all[85..], str::to_owned));
    for decoys in [&reversed, &shuffled, &named, &unrelated] {
        let proteome = read(&[(&format!("{own}{decoys}{plain}"), false)]);
        assert_eq!(runs(&proteome), [(Paired, 50), (Decoy, 50), (Target, 35)]);
        assert!(proteome.notes[1].ends_with("get generated ones: 35 (first: q0)"));
    }
    for decoys in [&reversed, &shuffled, &named] {
        let proteome = read(&[(&format!("{plain}{own}{decoys}"), false)]);
        assert_eq!(runs(&proteome), [(Target, 35), (Paired, 50), (Decoy, 50)]);
    }
}

#[test]
fn reversed_entries_are_decoys_whatever_their_tag_and_place() {
    use Role::{Decoy, PairedTarget as Paired};
    let all = proteins(20);
    let targets = entries("p", &all, str::to_owned);
    let after_methionine = |protein: &str| format!("M{}", reverse(&protein[1..]));
    let sites_moved = |protein: &str| reverse(protein).replace("AK", "KA").replace('I', "L");
    for tag in ["##p", "x"] {
        for change in [reverse, after_methionine, sites_moved] {
            let decoys = entries(tag, &all, change);
            let proteome = read(&[(&targets, false), (&decoys, false)]);
            assert_eq!(runs(&proteome), [(Paired, 20), (Decoy, 20)], "{:?}", proteome.notes);
            assert!(proteome.notes[0].contains("reversed"));
        }
        let proteome = read(&[(&(entries(tag, &all, reverse) + &targets), false)]);
        assert_eq!(runs(&proteome), [(Decoy, 20), (Paired, 20)]);
    }
}

#[test]
fn peptides_that_mirror_each_other_by_chance_stay_targets() {
    let list = entries("p", &tryptic_peptides(&proteins(20)), str::to_owned);
    let proteome = read(&[(&format!("{list}>a\nADEFGHK\n>b\nHGFEDAK\n"), false)]);
    assert!(proteome.slots.iter().all(|slot| slot.role == Role::Target));
}

#[test]
fn shuffled_entries_are_decoys_only_by_their_tag() {
    let all = proteins(20);
    let text = entries("p", &all, str::to_owned) + &entries("x Random ", &all, shuffle);
    let untagged = read(&[(&text, false)]);
    assert_eq!(runs(&untagged), [(Role::Target, 40)]);
    assert!(untagged.notes.iter().any(|note| note.contains("--decoy-tag")));

    let tagged = |tag: &str| {
        read_with(&text, &IndexSettings { decoy_tag: Some(tag.into()), ..Default::default() })
    };
    assert_eq!(runs(&tagged("Random").unwrap()), [(Role::PairedTarget, 20), (Role::Decoy, 20)]);
    assert!(
        tagged("random").err().unwrap().to_string().contains("no FASTA header has the decoy tag")
    );
}

#[test]
fn decoys_that_differ_from_their_targets_are_replaced() {
    use Role::{Decoy, PairedTarget as Paired, Target};
    let all = proteins(700);
    let with_decoys = |name: &str, sequences: &[String], change: fn(&str) -> String| {
        entries(name, sequences, str::to_owned)
            + &entries(&format!("rev_{name}"), sequences, change)
    };
    let peptides = tryptic_peptides(&all[..10]);
    let (count, ready_cut) = (peptides.len(), with_decoys("cut", &peptides, reverse));
    let proteome = read(&[(&ready_cut, false)]);
    assert_eq!(runs(&proteome), [(Target, count)]);
    assert!(proteome.notes[1].contains("end as the enzyme cuts"), "{:?}", proteome.notes);
    let among_proteins = read(&[(&(with_decoys("p", &all, reverse) + &ready_cut), false)]);
    assert_eq!(runs(&among_proteins), [(Paired, 700), (Decoy, 700), (Target, count)]);

    let last_kept = |it: &str| reverse(&it[..it.len() - 1]) + &it[it.len() - 1..];
    let fair = read(&[(&with_decoys("cut", &peptides, last_kept), false)]);
    assert_eq!(runs(&fair), [(Paired, count), (Decoy, count)]);
    let (few, many) = peptides.split_at(count / 3);
    let diluted = with_decoys("kept", many, last_kept) + &with_decoys("cut", few, reverse);
    let targets = read(&[(&diluted, false)]).with_role(Target).count();
    // A peptide that starts and ends with one residue keeps its end in reverse.
    assert!((few.len() * 9 / 10..=few.len()).contains(&targets), "{targets} of {}", few.len());

    let other_residues = |protein: &str| reverse(protein).replace('W', "A");
    let halved = |protein: &str| reverse(&protein[..100]);
    for change in [other_residues, halved] {
        assert_eq!(runs(&read(&[(&with_decoys("p", &all, change), false)])), [(Target, 700)]);
    }
}

#[test]
fn an_index_with_the_decoys_of_an_earlier_release_is_not_the_same() {
    let all = proteins(3);
    let text = entries("p", &all, str::to_owned) + &entries("##p", &all[..2], reverse);
    let is_stale = |decoy_proteins, decoy_peptides| {
        let counts = crate::Counts {
            decoy_proteins,
            target_peptides: 90,
            decoy_peptides,
            ..Default::default()
        };
        read(&[(&text, false)]).has_other_decoys(&IndexSettings::default(), &counts)
    };
    assert_eq!([is_stale(2, 90), is_stale(0, 90), is_stale(2, 60)], [false, true, true]);
}
