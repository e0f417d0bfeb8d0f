use search_settings::Quantify;

use super::*;
use crate::isobaric::channels;

fn design(method: Quantify, text: &str, files: &str) -> Result<Design, String> {
    let files: Vec<String> = files.split(' ').map(String::from).collect();
    Design::of(&Sheet::parse(text, table::is_header, table::HEADER)?, &channels(method), &files)
}

fn names(design: &Design) -> Vec<&str> {
    design.samples.iter().map(|sample| &*sample.name).collect()
}

fn places(design: &Design, channel: usize) -> Vec<Option<usize>> {
    design.files.iter().map(|file| file.samples[channel]).collect()
}

#[test]
fn fractions_share_a_column_and_technical_replicates_do_not() {
    let plain = "file\tsample\tfraction\nb1.raw\tB\t1\nb2.raw\tB\t2\na1\tA\t1\na2\tA\t1\nc\tC\t1\n";
    let saved = "sep=;\nMy samples;;\n\n\" File Name \";Sample;FRACTION;notes;\n# first day\n\
        D:\\runs\\B1.RAW;B\u{a0};01;\"x;y\"\nb2.d; \"B\";F2\n;;\na1;A;1,0\na2;'A;\nc;C;1\n";
    for text in [plain, saved] {
        let design =
            design(Quantify::LabelFree, text, "a1.mzML a2.mzML x/b1.mzML.gz b2.mzXML").unwrap();
        assert_eq!(names(&design), ["B", "A_1", "A_2"]);
        assert_eq!(places(&design, 0), [1, 2, 0, 0].map(Some));
        assert_eq!(design.samples[2].replicate, "A");
        assert_eq!(design.notes, ["4 of the design's 5 files were searched"]);
    }
}

#[test]
fn plexes_share_columns_and_unused_channels_have_none() {
    let rows = |file: &str, sample: &str| format!("{file},126,pool\n{file},TMT127N,{sample}\n");
    let text =
        ["file,plex,channel,sample\n", &rows("a,P", "x"), &rows("b,P", "x"), &rows("c,Q", "y")];
    let design = design(Quantify::Tmt10, &text.concat(), "a.mgf b.mgf c.mgf").unwrap();
    assert_eq!(names(&design), ["pool_P", "x", "pool_Q", "y"]);
    assert_eq!(places(&design, 1), [1, 1, 3].map(Some));
    assert_eq!(places(&design, 2), [None; 3]);
}

#[test]
fn without_a_design_each_file_is_a_sample_or_a_plex() {
    let files = ["a/run.mzML", "b/run.mzML", "c/blank.1.mzML.gz"].map(String::from);
    assert_eq!(
        names(&Design::one_sample_each(&[], &files)),
        ["a/run.mzML", "b/run.mzML", "blank.1"]
    );
    let labelled = Design::one_sample_each(&channels(Quantify::Itraq4), &files[2..]);
    assert_eq!(names(&labelled), ["blank.1_114", "blank.1_115", "blank.1_116", "blank.1_117"]);
}

#[test]
fn folders_tell_files_of_one_name_apart() {
    let design =
        design(Quantify::LabelFree, "file,sample\nb/r,B\na/r,A", "/x/a/r.mzML /x/b/r.mzML");
    assert_eq!(places(&design.unwrap(), 0), [1, 0].map(Some));
}

#[test]
fn a_numbered_sample_is_no_comment_and_likely_slips_are_noted() {
    let text = "sample,file,condition\n#1,a,Drug\n#old,x,drug\n#2,b,drug.";
    let design = design(Quantify::LabelFree, text, "a b").unwrap();
    assert_eq!(names(&design), ["#1", "#2"]);
    assert_eq!(
        design.notes,
        [
            "these lines of the design are read as comments: 3",
            r#"the design has both "Drug" and "drug.", which count as different"#
        ]
    );
}

#[test]
fn fractions_that_are_named_as_samples_are_noted() {
    let design = design(Quantify::LabelFree, "file,sample,fraction\na,S_1,1\nb,S_2,2", "a b");
    assert!(design.unwrap().notes[0].contains("summed with no other: 3."));
}

#[test]
fn a_name_may_start_with_the_sign_of_a_comment() {
    let text = "sample,file,channel\nx,a,126\n#ctl,a,127N\n#old,a,126\n# a remark\n#y,b,126";
    let labelled = design(Quantify::Tmt10, text, "a b").unwrap();
    assert_eq!(names(&labelled), ["x", "#ctl", "#y"]);
    assert_eq!(labelled.notes, ["these lines of the design are read as comments: 4"]);
    let free = design(Quantify::LabelFree, "file,sample\n#a.raw,A\n#b.raw,B\nb,B", "#a.mzML b");
    assert_eq!(names(&free.unwrap()), ["A", "B"]);
}

#[test]
fn source_names_lose_only_their_own_fraction() {
    let text = "source name,comment[data file],comment[fraction identifier]\n\
        P_frac_1_run_1,a,1\nP_Fraction02_run_1,b,2\nFr 1 Q,c,1\nFr 2 Q,d,2\n\
        R_fr2,e,1\nSfr1,f,1\nfr1,g,1\nT_fr1b,h,1";
    let design = design(Quantify::LabelFree, text, "a b c d e f g h").unwrap();
    assert_eq!(names(&design), ["P_run_1", "Q", "R_fr2", "Sfr1", "fr1", "T_fr1b"]);
    assert_eq!(places(&design, 0)[..4], [0, 0, 1, 1].map(Some));
}

#[test]
fn mistakes_are_refused_with_their_lines() {
    let (free, tmt) = (Quantify::LabelFree, Quantify::Tmt10);
    for (method, text, files, expected) in [
        (free, "file\na", "a.mgf b.mgf", "no row names b.mgf"),
        (free, "file,sample\na.raw,A\n\nA.mzML,B", "a", "line 4: a.raw is named twice"),
        (free, "file\nx/a\ny/a", "a", "lines 2 and 3 both name a"),
        (free, "file\na", "x/a y/a", "line 2 names both x/a and y/a"),
        (free, "name,sample\na,A", "a", "no header with a column `file`"),
        (free, "file,smaple\na,A", "a", "Name it `sample`"),
        (free, "file,sample\na,A\nb,", "a", "line 3: the sample is empty"),
        (free, "file,sample\na,A,1", "a", "line 2: there are more cells"),
        (free, "file,fraction\na,1.5", "a", "must be a whole number"),
        (free, "file,label\na,TMT126", "a", "but --quantify is label-free"),
        (free, "file,sample,condition\na,A,x\nb,A,y", "a", "another condition"),
        (tmt, "file,channel\na,126\na,TMT126", "a", "twice for channel 126"),
        (tmt, "file,channel,note\na,126,\"5 ug\na,131,", "a", "line 2: a quotation mark"),
        (tmt, "file,channel\na,127", "a", "\"127\" is no channel"),
        (tmt, "file,channel,fraction\na,126,1\na,131,2", "a", "another plex or fraction"),
        (tmt, "file,channel,plex\na,126,P\nb,131,P", "a", "both in the plex"),
    ] {
        let error = design(method, text, files).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
#[ignore = "needs the public data"]
fn real_sdrf_files_give_their_samples() {
    let read = |name: &str, method, files: &[&str]| {
        let files: Vec<String> = files.iter().map(|file| format!("runs/{file}.mzML")).collect();
        Design::read(&test_data::folder().join("quant").join(name), &channels(method), &files)
            .unwrap()
    };
    let free =
        read("PXD001819.sdrf.tsv", Quantify::LabelFree, &["UPS1_125amol_R2", "UPS1_12500amol_R3"]);
    assert_eq!(names(&free), ["Sample 1_3", "Sample 2_2"]);
    assert!(free.samples[1].condition.contains("QY=125 amol"));
    let plex = |kind: &str| {
        let start = "20170424_Lumos_RSLC3_Maurer_Hartl_UW_MFPL_shotgun_TMT1";
        let files = Vec::from_iter((1..=12).map(|fraction| format!("{start}_{kind}_Fr{fraction}")));
        read(
            "PXD011799.sdrf.tsv.gz",
            Quantify::Tmt10,
            &Vec::from_iter(files.iter().map(|it| &**it)),
        )
    };
    let global = plex("global");
    assert_eq!((global.samples.len(), global.files[8].fraction), (10, 9));
    assert_eq!(places(&global, 9), [Some(9); 12]);
    assert!(global.samples[9].name.starts_with("Pool_run_1_131"), "{:?}", names(&global));
    // The source names of one enriched fraction lack their `_run_1`.
    let enriched = plex("TiO2");
    assert_eq!(enriched.samples.len(), 20);
    assert!(
        enriched.notes.iter().any(|it| it.contains("with no other: 182.")),
        "{:?}",
        enriched.notes
    );
}
