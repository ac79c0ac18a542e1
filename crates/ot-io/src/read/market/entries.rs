//! From the entries that a coordinate file lists to those of its matrix.

use ndarray::NdFloat;

use super::Entry;
use super::banner::{Banner, Form};
use crate::error::{Fault, Outcome};
use crate::limit::Limit;
use crate::read::number::overflow;

/// Adds up repeats, as SciPy does, and expands a symmetry. The result is sorted and distinct.
pub(super) fn complete<T: NdFloat>(
    mut entries: Vec<Entry<T>>,
    banner: Banner,
    limit: Limit,
) -> Outcome<Vec<Entry<T>>> {
    entries.sort_unstable_by_key(position);
    let mut overflowed = None;
    entries.dedup_by(|repeat, kept| {
        let is_repeat = position(repeat) == position(kept);
        if is_repeat && banner.form != Form::Pattern {
            let sum = kept.2 + repeat.2;
            if kept.2.is_finite() && repeat.2.is_finite() && !sum.is_finite() {
                overflowed = Some(position(kept));
            }
            kept.2 = sum;
        }
        is_repeat
    });
    if let Some(place) = overflowed {
        return Err(overflow::<T>(format_args!("the sum at {place:?}")));
    }

    for listed in 0..entries.len() {
        if let Some(mirrored) = banner.symmetry.mirror(entries[listed]) {
            limit.push(&mut entries, mirrored)?;
        }
    }
    entries.sort_unstable_by_key(position);
    // Adding these up would double a matrix that was saved whole under the wrong banner.
    match entries.windows(2).find(|pair| position(&pair[0]) == position(&pair[1])) {
        Some(pair) => Err(Fault::invalid(format!(
            "entry {:?} is given on both sides of the diagonal; list one triangle, or declare \
             the matrix `general`",
            position(&pair[0])
        ))),
        None => Ok(entries),
    }
}

/// Counted from 1, as in the file.
fn position<T>(entry: &Entry<T>) -> (usize, usize) {
    (entry.0 + 1, entry.1 + 1)
}
