//! Holds a table to one decimal mark.

use crate::error::{Fault, Outcome, Setting, excerpt};

pub(super) struct DecimalMark {
    /// Given by the caller, or else by the first number that has a mark.
    comma: Option<bool>,
    /// Whether a comma is known not to separate thousands.
    certain: bool,
    /// The first number that would be ambiguous if nothing else settled that.
    doubt: Option<Fault>,
}

impl DecimalMark {
    pub(super) fn new(comma: Option<bool>, delimiter: char) -> Self {
        Self {
            comma,
            // Semicolons are what spreadsheets use where the comma is the decimal mark.
            certain: comma.is_some() || delimiter == ';',
            doubt: None,
        }
    }

    /// Takes note of a cell that has parsed as a number.
    pub(super) fn observe(&mut self, text: &str, line: usize, index: usize) -> Outcome<()> {
        let Some(mark) = text.bytes().find(|byte| matches!(byte, b'.' | b',')) else {
            return Ok(());
        };
        let comma = mark == b',';
        if *self.comma.get_or_insert(comma) != comma {
            let expected = if comma { "point" } else { "comma" };
            let cause = format!(
                "{} does not fit a table with a decimal {expected} \
                 (thousands separators are not supported)",
                excerpt(text)
            );
            return Err(Fault::invalid(cause).at_cell(line, index));
        }
        if comma && !self.certain {
            self.certain = !may_group_thousands(text);
            self.doubt.get_or_insert_with(|| {
                let text = excerpt(text);
                let cause = format!("the comma in {text} may mark decimals or thousands");
                Fault::ambiguous(Setting::DecimalComma, cause).at_cell(line, index)
            });
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Outcome<()> {
        self.doubt.filter(|_| !self.certain).map_or(Ok(()), Err)
    }
}

fn may_group_thousands(text: &str) -> bool {
    let digits = text.trim_start_matches(['+', '-', '−']);
    digits.split_once(',').is_some_and(|(high, low)| {
        let three_digits = low.len() == 3 && low.bytes().all(|byte| byte.is_ascii_digit());
        (1..=3).contains(&high.len()) && !high.starts_with('0') && three_digits
    })
}
