//! What a text table calls its rows and columns.

use crate::error::Setting;

/// The names at the top of a table. Each list is empty if the table has none.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Names {
    /// The labels of the rows that detection sampled, if they are text.
    pub rows: Vec<String>,
    /// The headings of the columns of data.
    pub columns: Vec<String>,
    /// The options that would skip a first row or column which was taken for data, although it
    /// counts as the names from pandas and R do.
    pub doubts: Vec<Setting>,
}
