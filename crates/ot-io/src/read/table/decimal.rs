//! Holds a table to one decimal mark, and tells it from a separator of thousands.

use crate::error::{Fault, Outcome, Setting, excerpt};

pub(super) struct DecimalMark {
    /// Given by the caller, or else by the first number that has a mark.
    comma: Option<bool>,
    /// Semicolons are what spreadsheets use where a comma marks decimals and a point thousands.
    semicolons: bool,
    /// Whether the mark is known not to separate thousands.
    certain: bool,
    /// Whether a number has no mark, as those below a thousand would if it separated thousands.
    has_bare_number: bool,
    /// The first number that would be ambiguous if nothing else settled that.
    doubt: Option<Fault>,
}

impl DecimalMark {
    pub(super) fn new(comma: Option<bool>, delimiter: char) -> Self {
        Self {
            comma,
            semicolons: delimiter == ';',
            certain: comma.is_some(),
            has_bare_number: false,
            doubt: None,
        }
    }

    /// Takes note of a cell that has parsed as a number.
    pub(super) fn observe(&mut self, text: &str, line: usize, index: usize) -> Outcome<()> {
        let Some(mark) = text.bytes().find(|byte| matches!(byte, b'.' | b',')) else {
            self.has_bare_number |= text.ends_with(|c: char| c.is_ascii_digit());
            return Ok(());
        };
        let comma = mark == b',';
        if *self.comma.get_or_insert(comma) != comma {
            let cause = format!(
                "{} does not fit a table with a decimal {} \
                 (thousands separators are not supported)",
                excerpt(text),
                name(!comma)
            );
            return Err(Fault::invalid(cause).at_cell(line, index));
        }
        if !self.certain {
            self.certain = comma == self.semicolons || !may_group_thousands(text);
            self.doubt.get_or_insert_with(|| {
                let (mark, text) = (name(comma), excerpt(text));
                let cause = format!(
                    "the {mark} in {text} may mark decimals, or thousands (which are not supported)"
                );
                Fault::ambiguous(Setting::DecimalComma, cause).at_cell(line, index)
            });
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Outcome<()> {
        let has_three_decimals_throughout = self.semicolons && !self.has_bare_number;
        self.doubt.filter(|_| !self.certain && !has_three_decimals_throughout).map_or(Ok(()), Err)
    }
}

fn name(comma: bool) -> &'static str {
    if comma { "comma" } else { "point" }
}

fn may_group_thousands(text: &str) -> bool {
    let digits = text.trim_start_matches(['+', '-', '−']);
    digits.split_once([',', '.']).is_some_and(|(high, low)| {
        let three_digits = low.len() == 3 && low.bytes().all(|byte| byte.is_ascii_digit());
        (1..=3).contains(&high.len()) && !high.starts_with('0') && three_digits
    })
}
