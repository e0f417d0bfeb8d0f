//! Which sample each file, or each channel of a file, belongs to.
//!
//! Files with the same samples and different fractions are one plex, and are summed. Where a
//! fraction comes again, a technical replicate begins, which has columns of its own. A label-free
//! run is a plex of one channel.

mod names;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use crate::isobaric::Channel;
use crate::sheet::Sheet;
use table::{Entry, Member};

/// A column of the tables of quantities.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    /// No other sample has it.
    pub name: String,
    /// As the design gives it, or else the sample's name there.
    pub condition: String,
    /// The biological replicate: as the design gives it, or else the sample's name there.
    pub replicate: String,
    /// With isobaric labels.
    pub channel: Option<&'static str>,
    /// What was injected, once or more: the plex, or the label-free sample.
    pub mixture: String,
    /// Which injection of the mixture this is, from 1.
    pub technical_replicate: usize,
    /// The name of that injection, with all its fractions.
    pub run: String,
}

#[derive(Debug)]
pub(crate) struct Design {
    pub samples: Vec<Sample>,
    /// In the order of the search.
    pub files: Vec<DesignedFile>,
    pub notes: Vec<String>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct DesignedFile {
    /// For each channel, its position in [`Design::samples`] unless it is unused.
    pub samples: Vec<Option<usize>>,
    pub fraction: u32,
}

impl Design {
    pub fn read(path: &Path, channels: &[Channel], files: &[String]) -> Result<Self, String> {
        Self::of(&Sheet::read(path, table::is_header, table::HEADER)?, channels, files)
    }

    fn of(sheet: &Sheet, channels: &[Channel], files: &[String]) -> Result<Self, String> {
        let mut notes = Vec::new();
        let entries = table::entries(sheet, channels, files, &mut notes)?;
        let searched = names::find(&entries, files)?;
        let mut design = Self { notes, ..Self::new(&entries, &searched, channels) };
        if entries.len() > files.len() {
            let (searched, listed) = (files.len(), entries.len());
            design.notes.push(format!("{searched} of the design's {listed} files were searched"));
        }
        design.notes.extend(unsummed(&entries, &searched));
        let members = || entries.iter().flat_map(|entry| entry.members.iter().flatten());
        let slips = [
            names::alike(members().map(|member| &*member.sample)),
            names::alike(members().map(|member| &*member.condition)),
        ];
        design.notes.extend(slips.iter().flatten().map(|(a, b)| {
            format!("the design has both {a:?} and {b:?}, which count as different")
        }));
        Ok(design)
    }

    pub fn one_sample_each(channels: &[Channel], files: &[String]) -> Self {
        let entry = |(file, name): (&String, String)| Entry {
            file: file.clone(),
            members: Member::in_every_channel(&name, "", "", channels),
            plex: name,
            ..Entry::default()
        };
        let entries: Vec<Entry> = files.iter().zip(names::short(files)).map(entry).collect();
        Self::new(&entries, &Vec::from_iter(0..files.len()), channels)
    }

    /// `searched` are positions in `entries`. Samples are named within the whole design, so a name
    /// does not depend on which files are searched.
    fn new(entries: &[Entry], searched: &[usize], channels: &[Channel]) -> Self {
        let (firsts, run_of) = runs(entries);
        let all = samples(&firsts, channels);
        let mut samples = Vec::new();
        let mut places = vec![vec![None; channels.len().max(1)]; firsts.len()];
        for (run, channel, sample) in all {
            if searched.iter().any(|&entry| run_of[entry] == run) {
                places[run][channel] = Some(samples.len());
                samples.push(sample);
            }
        }
        let file = |&entry: &usize| DesignedFile {
            samples: places[run_of[entry]].clone(),
            fraction: entries[entry].fraction,
        };
        Self { samples, files: searched.iter().map(file).collect(), notes: Vec::new() }
    }
}

/// A note if a searched file is a fraction without any other, which is likely a slip in its names.
fn unsummed(entries: &[Entry], searched: &[usize]) -> Option<String> {
    let run_of = runs(entries).1;
    let is_alone = |at: usize| run_of.iter().filter(|&&run| run == run_of[at]).count() == 1;
    let lone = searched.iter().filter(|&&at| entries[at].fraction > 1 && is_alone(at));
    let lines = Vec::from_iter(lone.map(|&at| entries[at].line.to_string()));
    (table::has_fractions(entries) && !lines.is_empty()).then(|| {
        format!(
            "the fractions on these lines of the design are summed with no other: {}. Give the \
             fractions of a sample one sample name, which is SDRF's `source name`",
            lines.join(", ")
        )
    })
}

/// The first entry of each run, and the run of each entry.
fn runs(entries: &[Entry]) -> (Vec<&Entry>, Vec<usize>) {
    let (mut firsts, mut seen, mut places) = (Vec::new(), BTreeMap::new(), BTreeMap::new());
    let mut run_of = Vec::new();
    for entry in entries {
        let key = (&entry.plex, &entry.members, &entry.technical_replicate);
        let repeat = *seen.entry((key, entry.fraction)).and_modify(|n| *n += 1).or_insert(0);
        run_of.push(*places.entry((key, repeat)).or_insert_with(|| {
            firsts.push(entry);
            firsts.len() - 1
        }));
    }
    (firsts, run_of)
}

/// The samples of all runs, each after the positions of its run and channel.
fn samples(firsts: &[&Entry], channels: &[Channel]) -> Vec<(usize, usize, Sample)> {
    let stems = names::short(&Vec::from_iter(firsts.iter().map(|entry| entry.file.clone())));
    let mut mixtures: Vec<String> = Vec::new();
    for (run, entry) in firsts.iter().enumerate() {
        let same = firsts[..run].iter().position(|earlier| earlier.members == entry.members);
        mixtures.push(match &entry.members[0] {
            Some(member) if channels.is_empty() => member.sample.clone(),
            _ if !entry.plex.is_empty() => entry.plex.clone(),
            _ => same.map_or(&stems[run], |earlier| &mixtures[earlier]).clone(),
        });
    }
    let ordinal = |run: usize| mixtures[..=run].iter().filter(|it| **it == mixtures[run]).count();
    let mut run_names = mixtures.clone();
    names::tell_apart(&mut run_names, |run| ordinal(run).to_string());

    let mut all = Vec::new();
    for (run, entry) in firsts.iter().enumerate() {
        let members = entry.members.iter().enumerate();
        for (at, member) in members.filter_map(|(at, member)| Some((at, member.as_ref()?))) {
            let channel = channels.get(at).map(|channel| channel.name);
            let alike = entry.members.iter().flatten().filter(|it| it.sample == member.sample);
            let or_name =
                |text: &String| if text.is_empty() { &member.sample } else { text }.clone();
            let sample = Sample {
                name: match channel {
                    Some(channel) if alike.count() > 1 => format!("{}_{channel}", member.sample),
                    Some(_) => member.sample.clone(),
                    None => run_names[run].clone(),
                },
                condition: or_name(&member.condition),
                replicate: or_name(&member.replicate),
                channel,
                mixture: mixtures[run].clone(),
                technical_replicate: ordinal(run),
                run: run_names[run].clone(),
            };
            all.push((run, at, sample));
        }
    }
    let mut names: Vec<String> = all.iter().map(|it| it.2.name.clone()).collect();
    names::tell_apart(&mut names, |at| all[at].2.run.clone());
    all.iter_mut().zip(names).for_each(|(it, name)| it.2.name = name);
    all
}
