//! Turns records into numbers, holding each to the layout that detection chose.

use ndarray::{ArrayD, NdFloat};

use super::cell::{Kind, is_blank_row, split};
use super::decimal::DecimalMark;
use super::labels::Labels;
use crate::error::{Fault, Outcome, excerpt};
use crate::limit::Limit;
use crate::read::lines::Line;
use crate::read::{Reader, number};

pub(super) struct Layout {
    pub(super) delimiter: char,
    pub(super) margin: usize,
    /// The cells of a row, with its label.
    pub(super) width: usize,
    pub(super) labels: Labels,
    /// The columns of labels, of which only the first is checked.
    pub(super) label_width: usize,
    /// A row of delimiters alone is blank in a spreadsheet, but a row of NaN from pandas.
    pub(super) skips_empty_rows: bool,
}

pub(super) struct Parser<T> {
    layout: Layout,
    mark: DecimalMark,
    limit: Limit,
    rows: usize,
    values: Vec<T>,
}

impl<T: NdFloat> Parser<T> {
    pub(super) fn new(layout: Layout, options: &Reader) -> Self {
        let mark = DecimalMark::new(options.decimal_comma, layout.delimiter);
        Self { layout, mark, limit: options.limit, rows: 0, values: Vec::new() }
    }

    pub(super) fn columns(&self) -> usize {
        self.layout.width - self.layout.label_width
    }

    pub(super) fn push(&mut self, line: &Line) -> Outcome<()> {
        if let Some(text) = line.comment() {
            return self.check_comment(line, text);
        }
        if self.layout.skips_empty_rows && is_blank_row(&line.text, self.layout.delimiter) {
            return Ok(());
        }
        self.rows += 1;
        let shape = [self.rows, self.columns()];
        let room = self.limit.grow(&mut self.values, &shape);
        room.map_err(|fault| fault.at_line(line.number))?;

        let table = self.layout.margin..self.layout.margin + self.layout.width;
        let mut found = 0;
        for (index, cell) in split(&line.text, self.layout.delimiter).enumerate() {
            let place = |fault: Fault| fault.at_cell(line.number, index);
            found += 1;
            if !table.contains(&index) {
                if !cell.text.is_empty() {
                    return Err(place(self.ragged(&format!("{} is extra", excerpt(cell.text)))));
                }
            } else if index == self.layout.margin && self.layout.labels != Labels::Absent {
                self.layout.labels.check(cell).map_err(place)?;
            } else if index >= self.layout.margin + self.layout.label_width {
                self.values.push(number::parse(cell.text).map_err(place)?);
                self.mark.observe(cell.text, line.number, index)?;
            }
        }
        if found < table.end {
            return Err(self.ragged("the cell is missing").at_cell(line.number, found));
        }
        Ok(())
    }

    fn ragged(&self, what: &str) -> Fault {
        Fault::invalid(format!("{what}: other rows have {} cell(s)", self.layout.width))
    }

    /// Among labels, `#4,1,2` may as well be a row as a comment.
    fn check_comment(&self, line: &Line, text: &str) -> Outcome<()> {
        let values = || split(text, self.layout.delimiter).skip(self.layout.label_width);
        if matches!(self.layout.labels, Labels::Text | Labels::Declared)
            && !text.starts_with(char::is_whitespace)
            && values().count() == self.columns()
            && values().all(|cell| cell.kind() == Kind::Number)
        {
            return Err(Fault::invalid(format!(
                "{} may be a comment or a labelled row; \
                 put a space after the comment mark, or quote the label",
                excerpt(&line.text)
            ))
            .at_line(line.number));
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Outcome<ArrayD<T>> {
        let shape = [self.rows, self.columns()];
        self.mark.finish()?;
        self.values.shrink_to_fit();
        ArrayD::from_shape_vec(&shape[..], self.values).map_err(Fault::invalid)
    }
}
