//! Counts that detection takes for data, although pandas and R write the same for names.
//!
//! Plain tables of whole numbers start like this too often for it to be an error.

use super::labels::Labels;
use super::parser::Layout;
use super::pattern::{counts_from_zero, counts_up};
use super::sheet::{Sheet, column, has_mixed_column};
use crate::error::Setting;
use crate::read::{Presence, Reader};

/// The options that would read the rows from `start` on in the other way.
pub(super) fn remaining(
    sheet: &Sheet,
    start: usize,
    layout: &Layout,
    options: &Reader,
) -> Vec<Setting> {
    let (rows, skip) = (&sheet.rows[start..], layout.label_width);
    // pandas writes `2.0` in a column that has decimals.
    let is_from_pandas = |rows| !has_mixed_column(rows, skip..sheet.width);
    let header = options.header == Presence::Auto
        && sheet.header(start).is_none()
        && rows.len() > 1
        && counts_from_zero(rows[0].cells.get(skip..).unwrap_or_default())
        && is_from_pandas(&rows[1..]);
    let first = column(rows, 0);
    let is_from_r = first.len() > 2 && first[0].text == "1" && counts_up(&first);
    let index = options.row_labels == Presence::Auto
        && sheet.header(start).is_none()
        && layout.labels == Labels::Absent
        && sheet.width > 1
        && (counts_from_zero(&first) && is_from_pandas(rows) || is_from_r);
    let doubts = [(header, Setting::Header), (index, Setting::RowLabels)];
    doubts.into_iter().filter_map(|(holds, setting)| holds.then_some(setting)).collect()
}
