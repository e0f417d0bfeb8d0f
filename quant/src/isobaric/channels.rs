//! The reporter ions of each kind of label.

use search_settings::Quantify;
use trellis_core::settings::squash;
use trellis_core::space::unimod;

/// Reporters closer than this are an N and a C channel of one nominal mass.
const PAIRED_TH: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub name: &'static str,
    pub mz: f64,
    /// The position of the channel that differs from it by 15N in place of 13C, if the set has it.
    pub partner: Option<usize>,
}

const TMT: [(&str, f64); 18] = [
    ("126", 126.127726),
    ("127N", 127.124761),
    ("127C", 127.131081),
    ("128N", 128.128116),
    ("128C", 128.134436),
    ("129N", 129.131471),
    ("129C", 129.137790),
    ("130N", 130.134825),
    ("130C", 130.141145),
    ("131N", 131.138180),
    ("131C", 131.144500),
    ("132N", 132.141535),
    ("132C", 132.147855),
    ("133N", 133.144890),
    ("133C", 133.151210),
    ("134N", 134.148245),
    ("134C", 134.154565),
    ("135N", 135.151600),
];

const ITRAQ: [(&str, f64); 8] = [
    ("113", 113.1073),
    ("114", 114.1107),
    ("115", 115.1077),
    ("116", 116.1111),
    ("117", 117.1144),
    ("118", 118.1115),
    ("119", 119.1148),
    ("121", 121.1215),
];

/// In order of m/z.
pub(crate) fn channels(method: Quantify) -> Vec<Channel> {
    let nominal = |at: usize| (&TMT[at].0[..3], TMT[at].1);
    let ions: Vec<(&str, f64)> = match method {
        Quantify::Off | Quantify::LabelFree => Vec::new(),
        Quantify::Tmt6 => [0, 1, 4, 5, 8, 9].map(nominal).into(),
        Quantify::Tmt10 => [&TMT[..9], &[nominal(9)]].concat(),
        Quantify::Tmt11 => TMT[..11].into(),
        Quantify::Tmt16 => TMT[..16].into(),
        Quantify::Tmt18 => TMT.into(),
        Quantify::Itraq4 => ITRAQ[1..5].into(),
        Quantify::Itraq8 => ITRAQ.into(),
    };
    let partner = |mz: f64| ions.iter().position(|it| it.1 != mz && (it.1 - mz).abs() < PAIRED_TH);
    ions.iter().map(|&(name, mz)| Channel { name, mz, partner: partner(mz) }).collect()
}

/// What the label adds to a lysine or an N-terminus, in Da.
pub(super) fn label_mass(method: Quantify) -> Option<f64> {
    let accession = match method {
        Quantify::Off | Quantify::LabelFree => return None,
        Quantify::Tmt6 | Quantify::Tmt10 | Quantify::Tmt11 => 737,
        Quantify::Tmt16 | Quantify::Tmt18 => 2016,
        Quantify::Itraq4 => 214,
        Quantify::Itraq8 => 730,
    };
    unimod::by_accession(accession).map(|label| label.mass)
}

/// Whether the set has N and C channels.
pub(super) fn has_pairs(channels: &[Channel]) -> bool {
    channels.iter().any(|channel| channel.partner.is_some())
}

/// The position of a channel written as `127N`, `TMT127N`, `TMTpro-127N`, `TMT10-127N`, `126.0` or
/// `NT=TMT127N;AC=PRIDE:0000519`. The letter is needed only where the set has both.
pub(crate) fn find_channel(channels: &[Channel], text: &str) -> Result<usize, String> {
    let named = text.split(';').find_map(|part| part.trim().strip_prefix("NT="));
    let name = squash(named.unwrap_or(text)).to_uppercase();
    let name = match name.split_once(['.', ',']) {
        Some((whole, decimals)) if decimals.bytes().all(|digit| digit == b'0') => whole,
        _ => &name,
    };
    let number = name.trim_end_matches(['N', 'C']);
    let fits = |channel: &Channel| match &name[number.len()..] {
        _ if !number.ends_with(&channel.name[..3]) => false,
        letter if channel.partner.is_some() => letter == &channel.name[3..],
        // The last channel of a set with pairs is an N channel.
        letter => letter != "C" || channel.name == "126" || !has_pairs(channels),
    };
    channels.iter().position(fits).ok_or_else(|| {
        let names: Vec<&str> = channels.iter().map(|channel| channel.name).collect();
        format!("{text:?} is no channel of the labels that --quantify names: {}", names.join(", "))
    })
}

#[cfg(test)]
mod tests {
    use trellis_core::chemistry::mass::ISOTOPE_STEP;

    use super::*;

    #[test]
    fn tmt_masses_follow_from_their_isotopes() {
        for (name, mz) in TMT {
            let nitrogens = f64::from(name.ends_with('N'));
            let carbons = name[..3].parse::<f64>().unwrap() - 126.0 - nitrogens;
            let expected = 126.127726 + carbons * ISOTOPE_STEP + nitrogens * 0.997035;
            assert!((mz - expected).abs() < 2e-6, "{name}");
        }
    }

    #[test]
    fn each_kind_of_label_has_its_mass() {
        let kinds = [Quantify::Tmt10, Quantify::Tmt18, Quantify::Itraq4, Quantify::Itraq8];
        assert_eq!(
            kinds.map(label_mass),
            [229.162932, 304.207146, 144.102063, 304.20536].map(Some)
        );
    }

    #[test]
    fn a_channel_is_found_by_any_usual_name_and_never_by_its_partners() {
        let find = |method, text| find_channel(&channels(method), text).ok();
        for text in ["127C", "tmt127c", "TMT10-127C", "AC=PRIDE:1;NT=TMT127C", "TMTpro 127 C"] {
            assert_eq!(find(Quantify::Tmt10, text), Some(2), "{text}");
        }
        let names = ["131", "131N", "131C", "127", "126.0", ""];
        let in_tmt10 = names.map(|text| find(Quantify::Tmt10, text));
        assert_eq!(in_tmt10, [Some(9), Some(9), None, None, Some(0), None]);
        assert_eq!(find(Quantify::Tmt11, "131"), None);
        assert_eq!(find(Quantify::Tmt6, "TMT128C"), Some(2));
        assert_eq!(find(Quantify::Itraq8, "iTRAQ8plex-121"), Some(7));
    }
}
