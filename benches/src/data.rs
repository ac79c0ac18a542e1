//! The files of the real data sets.

use ot_io::{Presence, Reader};

/// A reader of tables that hold numbers alone. Left to detect, it would ask about a column that
/// counts, such as the first of the true matches.
pub(crate) fn reader() -> Reader {
    Reader::new().header(Presence::Absent).row_labels(Presence::Absent)
}
