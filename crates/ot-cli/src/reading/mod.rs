//! The flags that settle ambiguous text files, and reading with them.

mod advice;
mod answer;
mod arrays;
mod listing;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use clap::Args;
use ot_io::ndarray::{Array1, Array2};
use ot_io::{Names, Presence, Reader, Setting};
use ot_solve::front::parse_size;

use crate::report::Origin;
use crate::usage::Offering;
pub(crate) use advice::with_advice;
use advice::{warning, with_flag};
pub(crate) use answer::Answer;
pub(crate) use listing::Listing;

/// Up to this many weights are read even if they are known to be too many, for the better advice
/// that can then be given.
const FEW_WEIGHTS: usize = 1 << 16;

#[derive(Args)]
#[command(next_help_heading = "Text input (detected by default; add :FILE to speak of one input)")]
pub(crate) struct Reading {
    /// Whether a table starts with a header row
    #[arg(long, value_name = "yes|no[:FILE]", hide_possible_values = true)]
    #[arg(value_parser = Offering(Answer::header, &["yes", "no"]))]
    header: Vec<Answer>,
    /// Whether the first column holds labels or an index
    #[arg(long, value_name = "yes|no[:FILE]", hide_possible_values = true)]
    #[arg(value_parser = Offering(Answer::row_labels, &["yes", "no"]))]
    row_labels: Vec<Answer>,
    /// What separates cells: one character, `tab` or `space`
    #[arg(long, value_name = "CHAR[:FILE]", value_parser = Answer::delimiter)]
    delimiter: Vec<Answer>,
    /// The decimal mark
    #[arg(long, value_name = "comma|point[:FILE]", hide_possible_values = true)]
    #[arg(value_parser = Offering(Answer::decimal, &["comma", "point"]))]
    decimal: Vec<Answer>,
    /// The code page of an edge list that is not Unicode, such as `cp1251` or `gbk`
    #[arg(long, value_name = "NAME[:FILE]", value_parser = Answer::encoding)]
    encoding: Vec<Answer>,
    /// The most memory that the numbers of one input may take
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = parse_size)]
    #[arg(help_heading = "Solving")]
    input_limit: u64,
    /// An input that needed the flags for all inputs.
    #[arg(skip)]
    settled: OnceCell<PathBuf>,
    /// An input that did not need them, and that they change.
    #[arg(skip)]
    changed: OnceCell<PathBuf>,
    #[arg(skip)]
    warnings: RefCell<BTreeSet<String>>,
    #[arg(skip)]
    patience: Cell<Option<Duration>>,
}

impl Reading {
    /// Sets how long a pipe may stall.
    pub(crate) fn set_patience(&self, patience: Option<Duration>) {
        self.patience.set(patience);
    }

    fn answers(&self) -> impl Iterator<Item = &Answer> {
        [&self.header, &self.row_labels, &self.delimiter, &self.decimal, &self.encoding]
            .into_iter()
            .flatten()
    }

    fn has_common(&self) -> bool {
        self.answers().any(Answer::is_for_all)
    }

    /// A reader with the flags for `path` alone, over those for all inputs if `with_common`.
    fn reader(&self, path: &Path, with_common: bool) -> Reader {
        let common = self.answers().filter(|answer| with_common && answer.is_for_all());
        let own = self.answers().filter(|answer| answer.names(path));
        let reader = Reader::new().max_bytes(self.input_limit).patience(self.patience.get());
        common.chain(own).fold(reader, |reader, answer| answer.apply(reader))
    }

    /// Calls `read` with a reader for `path`, and words its error in terms of these flags.
    pub(crate) fn read<T: PartialEq>(
        &self,
        path: &Path,
        read: impl Fn(&Reader, &Path) -> ot_io::Result<T>,
    ) -> Result<T> {
        let outcome = read(&self.reader(path, true), path);
        if self.has_common() && can_reread(path) {
            match (read(&self.reader(path, false), path), &outcome) {
                (Ok(detected), Ok(told)) if detected == *told => {}
                (Ok(_), _) => _ = self.changed.set(path.to_owned()),
                (Err(_), Ok(_)) => _ = self.settled.set(path.to_owned()),
                (Err(_), Err(_)) => {}
            }
        }
        self.check_agreement()?;
        outcome.map_err(|error| with_flag(error, path))
    }

    /// A flag for all inputs that settles one was likely meant for that one, so it may not change
    /// another unnoticed.
    fn check_agreement(&self) -> Result<()> {
        if let (Some(settled), Some(changed)) = (self.settled.get(), self.changed.get()) {
            let (settled, changed) = (settled.display(), changed.display());
            bail!(
                "the flags that settle {settled} would also change how {changed} is read; add \
                 :{settled} to their values, and repeat them with :{changed} if they hold for it too"
            );
        }
        Ok(())
    }

    /// The same for a table of numbers, with a warning if it has a second reading.
    pub(crate) fn table<T: PartialEq>(
        &self,
        path: &Path,
        read: impl Fn(&Reader, &Path) -> ot_io::Result<T>,
    ) -> Result<T> {
        let table = self.read(path, read)?;
        let doubts = names(&self.reader(path, true), path, false).doubts;
        self.warnings.borrow_mut().extend(doubts.into_iter().map(|doubt| warning(doubt, path)));
        Ok(table)
    }

    pub(crate) fn matrix(&self, path: &Path) -> Result<Array2<f64>> {
        self.table(path, |reader, path| reader.matrix(path))
    }

    /// An account of the inputs, which were found to have these `shapes`.
    pub(crate) fn origin(&self, shapes: String) -> Origin {
        Origin { shapes: Some(shapes), warnings: self.warnings.borrow().clone() }
    }

    /// Reads weights for `len` points, which their own file calls `points`.
    pub(crate) fn weights(&self, path: &Path, len: usize, points: &Listing) -> Result<Array1<f64>> {
        if let Some((1, count) | (count, 1)) = self.declared_sides(path) {
            // One too many may be a label that the flags for all inputs do not allow for.
            let may_fit = count <= FEW_WEIGHTS.max(len + 1);
            ensure!(may_fit, "{}: there are {count} weights for {len} points", path.display());
        }
        let told = self.reader(path, true);
        let mut found = told.vector(path).map(|weights| (told, weights));
        if can_reread(path) {
            if !found.as_ref().is_ok_and(|(_, weights)| weights.len() == len) {
                found = self.fitting(path, len).map_or(found, Ok);
            } else if self.has_common() && self.fitting(path, len).is_none() {
                _ = self.settled.set(path.to_owned());
                self.check_agreement()?;
            }
        }
        let (reader, weights) = found.map_err(|error| with_flag(error, path))?;
        ensure!(
            weights.len() != len + 1 || weights[0] != 0.0,
            "{0}: there are {1} weights for {len} points; if the first 0 is the header that pandas \
             writes, pass --header yes:{0}",
            path.display(),
            weights.len()
        );
        let Names { rows, columns, .. } = names(&reader, path, true);
        let names = if columns.len() == len && len > 1 { columns } else { rows };
        points.check_order(&Listing::new(path, names)).map(|()| weights)
    }

    /// A reading that gives `len` weights. The flags for all inputs may have been meant for the
    /// points alone, and the length settles whether a first `0` is a header.
    fn fitting(&self, path: &Path, len: usize) -> Option<(Reader, Array1<f64>)> {
        let own = self.reader(path, false);
        let read = |reader: Reader| reader.vector(path).map(|weights| (reader, weights));
        let found = match read(own.clone()) {
            Err(error) if error.setting() == Some(Setting::Header) => {
                match read(own.clone().header(Presence::Absent)) {
                    Ok((_, bare)) if bare.len() != len && bare[0] == 0.0 => {
                        read(own.header(Presence::Present))
                    }
                    bare => bare,
                }
            }
            detected => detected,
        };
        found.ok().filter(|(_, weights)| weights.len() == len)
    }

    pub(crate) fn rows(&self, path: &Path) -> Listing {
        Listing::new(path, names(&self.reader(path, true), path, false).rows)
    }

    pub(crate) fn columns(&self, path: &Path) -> Listing {
        Listing::new(path, names(&self.reader(path, true), path, false).columns)
    }
}

fn names(reader: &Reader, path: &Path, is_vector: bool) -> Names {
    if can_reread(path) { reader.names(path, is_vector) } else { Names::default() }
}

fn can_reread(path: &Path) -> bool {
    path != Path::new("-") && path.is_file()
}
