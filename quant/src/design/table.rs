//! The rows of an SDRF file or a plain design, gathered by file.

use std::collections::{BTreeMap, BTreeSet};

use trellis_core::settings::{nearest, squash};

use super::names;
use crate::isobaric::{Channel, find_channel};
use crate::sheet::{Row, Sheet, whole_number};

pub(super) const HEADER: &str = "a column `file`, or SDRF's `comment[data file]`";

// The names of each column, squashed. Where a table has several, the first counts.
const SDRF_FILE: &str = "comment[datafile]";
const FILE: &[&str] = &[SDRF_FILE, "file", "filename", "rawfile", "datafile"];
const SAMPLE: &[&str] = &["sample", "samplename", "sourcename"];
const CHANNEL: &[&str] = &["channel", "label", "comment[label]"];
const FRACTION: &[&str] = &["fraction", "comment[fractionidentifier]"];
const PLEX: &[&str] = &["plex", "mixture"];
const CONDITION: &[&str] = &["condition"];
const REPLICATE: &[&str] = &["replicate", "bioreplicate", "biologicalreplicate"];
const TECHNICAL: &[&str] = &["technicalreplicate", "comment[technicalreplicate]"];
const KNOWN: [&[&str]; 8] =
    [FILE, SAMPLE, CHANNEL, FRACTION, PLEX, CONDITION, REPLICATE, TECHNICAL];

/// What the design says of one file.
#[derive(Default)]
pub(super) struct Entry {
    pub file: String,
    /// Its first line.
    pub line: u64,
    /// Empty if the design names no plexes.
    pub plex: String,
    pub fraction: u32,
    pub technical_replicate: String,
    /// For each channel, or just one without labels.
    pub members: Vec<Option<Member>>,
}

/// What the design says of one channel of a file.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member {
    pub sample: String,
    pub condition: String,
    pub replicate: String,
}

impl Member {
    /// With labels, each channel's sample is `name` and the channel.
    pub fn in_every_channel(
        name: &str,
        condition: &str,
        replicate: &str,
        channels: &[Channel],
    ) -> Vec<Option<Self>> {
        let member = |sample| {
            Some(Self { sample, condition: condition.into(), replicate: replicate.into() })
        };
        match channels {
            [] => vec![member(name.to_owned())],
            _ => channels.iter().map(|it| member(format!("{name}_{}", it.name))).collect(),
        }
    }
}

/// A heading as it is compared. A header may be written as a comment.
fn heading(cell: &str) -> String {
    squash(cell.trim_start_matches('#'))
}

pub(super) fn is_header(row: &Row) -> bool {
    row.cells.iter().any(|cell| FILE.contains(&&*heading(cell)))
}

struct Columns {
    is_sdrf: bool,
    file: Option<usize>,
    sample: Option<usize>,
    channel: Option<usize>,
    fraction: Option<usize>,
    plex: Option<usize>,
    /// SDRF's factor values make the condition together.
    condition: Vec<usize>,
    replicate: Option<usize>,
    technical: Option<usize>,
}

impl Columns {
    fn of(header: &Row) -> Result<Self, String> {
        let headings: Vec<String> = header.cells.iter().map(|cell| heading(cell)).collect();
        let find =
            |names: &[&str]| names.iter().find_map(|it| headings.iter().position(|h| h == it));
        let is_sdrf = find(&[SDRF_FILE]).is_some();
        for (at, (name, cell)) in headings.iter().zip(&header.cells).enumerate() {
            let is_known = KNOWN.iter().any(|names| names.contains(&&**name));
            if is_known && headings[..at].contains(name) {
                return Err(header.mistake(format!("there are two columns {cell:?}. Keep one")));
            }
            // Other columns are the user's own, unless one looks like a slip for a missing one.
            let missing = KNOWN.iter().filter(|names| find(names).is_none()).map(|names| names[0]);
            if let Some(meant) = nearest(name, missing).filter(|_| !is_known && !is_sdrf) {
                return Err(header.mistake(format!(
                    "the column {cell:?} is unknown. Name it `{meant}` if it is that, or else \
                     something less like it"
                )));
            }
        }
        let factors = (0..headings.len()).filter(|&at| headings[at].starts_with("factorvalue["));
        Ok(Self {
            is_sdrf,
            file: find(FILE),
            sample: find(SAMPLE),
            channel: find(CHANNEL),
            fraction: find(FRACTION),
            plex: find(PLEX),
            condition: find(CONDITION).map_or_else(|| factors.collect(), |at| vec![at]),
            replicate: find(REPLICATE),
            technical: find(TECHNICAL),
        })
    }

    /// The file of a row, with only that row's channels filled.
    fn entry(&self, row: &Row, channels: &[Channel]) -> Result<Entry, String> {
        let required = |column: Option<usize>, name: &str| match row.cell(column) {
            "" if column.is_some() => {
                Err(format!("the {name} is empty. Fill it in, or drop the row"))
            }
            cell => Ok(cell),
        };
        let (file, sample) = (required(self.file, "file")?, required(self.sample, "sample")?);
        let plex = if channels.is_empty() { "" } else { required(self.plex, "plex")? };
        let name = [sample, plex, names::stem(file)].into_iter().find(|name| !name.is_empty());
        let condition: Vec<&str> = self.condition.iter().map(|&at| row.cell(at)).collect();
        let (condition, replicate) = (condition.join("|"), row.cell(self.replicate));
        let mut members =
            Member::in_every_channel(name.unwrap_or(file), &condition, replicate, channels);
        let label = row.cell(self.channel);
        if channels.is_empty() {
            if !is_blank(label) && !squash(label).contains("labelfree") {
                return Err(format!("the label is {label:?}, but --quantify is label-free"));
            }
        } else if self.channel.is_some() {
            let channel = find_channel(channels, required(self.channel, "channel")?)?;
            let mut member = members[channel].take();
            member
                .iter_mut()
                .filter(|_| !sample.is_empty())
                .for_each(|it| it.sample = sample.into());
            members.fill(None);
            members[channel] = member;
        }
        Ok(Entry {
            file: file.into(),
            line: row.line,
            plex: plex.into(),
            fraction: fraction(row.cell(self.fraction))?,
            technical_replicate: row.cell(self.technical).into(),
            members,
        })
    }
}

fn is_blank(cell: &str) -> bool {
    ["", "na", "n/a", "none", "notavailable", "notapplicable"].contains(&&*squash(cell))
}

/// A number, which may follow a word: `F3`.
fn fraction(cell: &str) -> Result<u32, String> {
    let number = cell.trim_start_matches(|c: char| c.is_alphabetic() || " _+".contains(c));
    let number = whole_number(number).and_then(|number| u32::try_from(number).ok());
    (number.or(is_blank(cell).then_some(1)))
        .ok_or_else(|| format!("the fraction is {cell:?}, and must be a whole number"))
}

/// The rows that count, in order. A name may start with `#`, so such a row is no comment if it
/// gives a searched file, or a channel of one, that no other row does.
fn rows<'a>(
    sheet: &'a Sheet,
    columns: &Columns,
    files: &[String],
    notes: &mut Vec<String>,
) -> Vec<&'a Row> {
    let stem = |path: &str| names::stem(path).to_lowercase();
    let subject =
        |row: &Row| (names::key(row.cell(columns.file)), squash(row.cell(columns.channel)));
    let searched: BTreeSet<String> = files.iter().map(|file| stem(file)).collect();
    let given: BTreeSet<_> = sheet.rows.iter().map(subject).collect();
    let (needed, comments): (Vec<&Row>, Vec<&Row>) = sheet.comments.iter().partition(|row| {
        row.cells.len() <= sheet.header.cells.len()
            && searched.contains(&stem(row.cell(columns.file)))
            && !given.contains(&subject(row))
    });
    let like_rows = comments.iter().filter(|row| row.cells.len() > 1);
    let lines = Vec::from_iter(like_rows.map(|row| row.line.to_string()));
    if !lines.is_empty() {
        notes.push(format!("these lines of the design are read as comments: {}", lines.join(", ")));
    }
    let mut rows = Vec::from_iter(sheet.rows.iter().chain(needed));
    rows.sort_by_key(|row| row.line);
    rows
}

/// In the order of their first rows. `files` are the searched ones.
pub(super) fn entries(
    sheet: &Sheet,
    channels: &[Channel],
    files: &[String],
    notes: &mut Vec<String>,
) -> Result<Vec<Entry>, String> {
    let columns = Columns::of(&sheet.header)?;
    let (mut entries, mut places) = (Vec::<Entry>::new(), BTreeMap::new());
    let mut samples = BTreeMap::new();
    for row in rows(sheet, &columns, files, notes) {
        let entry = columns.entry(row, channels).map_err(|cause| row.mistake(cause))?;
        // SDRF files use one source under several factor values.
        for member in entry.members.iter().flatten().filter(|_| !columns.is_sdrf) {
            let (line, first) =
                samples.entry(member.sample.clone()).or_insert((row.line, member.clone()));
            if first != member {
                return Err(row.mistake(format!(
                    "the sample {:?} has another condition or replicate on line {line}. Make them \
                     the same, or give the samples different names",
                    member.sample
                )));
            }
        }
        match *places.entry(names::key(&entry.file)).or_insert(entries.len()) {
            at if at == entries.len() => entries.push(entry),
            at => join(&mut entries[at], entry, channels).map_err(|cause| row.mistake(cause))?,
        }
    }
    for at in 0..entries.len() {
        let (earlier, [entry, ..]) = entries.split_at_mut(at) else { break };
        let mut same = earlier.iter().filter(|it| !it.plex.is_empty() && it.plex == entry.plex);
        if columns.fraction.is_none() {
            entry.fraction += same.clone().count() as u32;
        }
        if let Some(first) = same.next().filter(|first| first.members != entry.members) {
            return Err(format!(
                "line {}: {} and {} are both in the plex {:?}, but their channels have different \
                 samples. List the same channels for every file of a plex",
                entry.line, first.file, entry.file, entry.plex
            ));
        }
    }
    if columns.is_sdrf && has_fractions(&entries) {
        notes.extend(drop_fractions_from_names(&mut entries));
    }
    Ok(entries)
}

pub(super) fn has_fractions(entries: &[Entry]) -> bool {
    entries.iter().any(|entry| entry.fraction != entries[0].fraction)
}

/// Some SDRF files give each fraction a source name of its own. The note says if any was changed.
fn drop_fractions_from_names(entries: &mut [Entry]) -> Option<String> {
    let mut note = None;
    for entry in entries {
        for Member { sample, .. } in entry.members.iter_mut().flatten() {
            let Some(name) = names::without_fraction(sample, entry.fraction) else { continue };
            note.get_or_insert_with(|| {
                format!("source names are read without their fractions: {sample:?} is {name:?}")
            });
            *sample = name;
        }
    }
    note
}

/// Adds the channels of another row of the same file.
fn join(entry: &mut Entry, row: Entry, channels: &[Channel]) -> Result<(), String> {
    let Entry { file, line, .. } = &*entry;
    let both = |(a, b): (&Option<Member>, &Option<Member>)| a.is_some() && b.is_some();
    if let Some(at) = entry.members.iter().zip(&row.members).position(both) {
        let channel = channels.get(at).map(|it| format!(" for channel {}", it.name));
        let channel = channel.unwrap_or_default();
        return Err(format!("{file} is named twice{channel}, after line {line}. Keep one row"));
    }
    if (&entry.plex, entry.fraction) != (&row.plex, row.fraction) {
        return Err(format!(
            "{file} has another plex or fraction on line {line}. Make them the same"
        ));
    }
    for (member, new) in entry.members.iter_mut().zip(row.members) {
        *member = member.take().or(new);
    }
    Ok(())
}
