//! Writes a transport plan a row at a time.

use std::io::{Seek, SeekFrom, Write};

use ndarray::NdFloat;

use super::{Format, npy};
use crate::error::{Fault, Outcome};

/// The digits of the largest count, kept free in the size line until the count is known.
const COUNT_WIDTH: usize = 20;

pub(super) fn write<T: NdFloat>(
    sink: &mut (impl Write + Seek),
    format: Format,
    shape: (usize, usize),
    rows: impl Iterator<Item: IntoIterator<Item = (usize, T)>>,
) -> Outcome<()> {
    let (sources, targets) = shape;
    match format {
        Format::Npy => {
            npy::header::<T>(sink, &[sources, targets])?;
            for_each_row(shape, rows, |_, entries| {
                let mut entries = entries.iter().peekable();
                let mass = |target| {
                    let entry = entries.next_if(|entry| entry.0 == target);
                    entry.map_or(T::zero(), |entry| entry.1)
                };
                Ok(npy::elements(sink, (0..targets).map(mass))?)
            })
        }
        Format::Csv => {
            writeln!(sink, "source,target,mass")?;
            for_each_row(shape, rows, |source, entries| {
                for (target, mass) in entries {
                    writeln!(sink, "{source},{target},{mass:?}")?;
                }
                Ok(())
            })
        }
        Format::MatrixMarket => {
            writeln!(sink, "%%MatrixMarket matrix coordinate real general")?;
            write!(sink, "{sources} {targets} ")?;
            let count_position = sink.stream_position()?;
            writeln!(sink, "{:COUNT_WIDTH$}", "")?;
            let mut count = 0_u64;
            for_each_row(shape, rows, |source, entries| {
                for (target, mass) in entries {
                    writeln!(sink, "{} {} {mass:?}", source + 1, target + 1)?;
                    count += 1;
                }
                Ok(())
            })?;
            sink.seek(SeekFrom::Start(count_position))?;
            Ok(write!(sink, "{count}")?)
        }
    }
}

/// Checks the rows against the shape, and passes on each one's non-zeros in order of target.
fn for_each_row<T: NdFloat>(
    (sources, targets): (usize, usize),
    mut rows: impl Iterator<Item: IntoIterator<Item = (usize, T)>>,
    mut visit: impl FnMut(usize, &[(usize, T)]) -> Outcome<()>,
) -> Outcome<()> {
    let refuse = |what: String| Fault::invalid(format!("the {sources} x {targets} plan {what}"));
    let mut entries = Vec::new();
    for source in 0..sources {
        let row = rows.next();
        let row = row.ok_or_else(|| refuse(format!("ends after {source} row(s)")))?;
        entries.clear();
        entries.extend(row.into_iter().filter(|(_, mass)| !mass.is_zero()));
        entries.sort_unstable_by_key(|&(target, _)| target);
        if let Some((target, _)) = entries.last().filter(|entry| entry.0 >= targets) {
            return Err(refuse(format!("has no entry ({source}, {target})")));
        }
        if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(refuse(format!("repeats entry ({source}, {})", pair[0].0)));
        }
        visit(source, &entries)?;
    }
    match rows.next() {
        Some(_) => Err(refuse("was given too many rows".to_owned())),
        None => Ok(()),
    }
}
