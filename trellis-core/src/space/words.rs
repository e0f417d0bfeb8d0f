//! The search-space settings that are one of a few words.

use crate::choices;

choices! {
    /// How many ends of a peptide must be cleavage sites.
    Specificity {
        /// Both.
        Full = "full",
        /// At least one.
        Semi = "semi",
        /// Neither: the enzyme plays no part.
        None = "none",
    }
}

choices! {
    /// How decoys are made for targets that the FASTA files give none.
    Decoys {
        /// The residues between the two ends, in a seeded random order.
        Shuffle = "shuffle",
        /// The residues between the two ends, backwards; shuffled where that peptide is taken.
        Reverse = "reverse",
        /// Not at all.
        None = "none",
    }
}

choices! {
    /// The fragment resolutions that an index of format 1 had trellises for.
    Fragments {
        /// High and low.
        Both = "both",
        /// 0.02 Th bins.
        HighRes = "high-res",
        /// 1.0005079 Th bins.
        LowRes = "low-res",
    }
}

choices! {
    /// Ready settings for a kind of experiment.
    Preset {
        /// TMT 6-, 10- and 11-plex labels.
        Tmt = "tmt",
        /// TMTpro 16- and 18-plex labels.
        TmtPro = "tmtpro",
        /// Enriched phosphopeptides.
        Phospho = "phospho",
        /// HLA class I peptides.
        Hla = "hla",
    }
}
