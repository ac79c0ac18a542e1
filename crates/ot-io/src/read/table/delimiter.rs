//! Finds the character between cells.

use super::cell::{BLANKS, Kind, split};
use super::pattern::TYPED;
use crate::error::{Fault, Outcome, Setting, excerpt};
use crate::read::lines::Line;
use crate::read::number::is_number;
use crate::read::{Purpose, Reader};

/// In order of preference when they do equally well.
pub(super) const CANDIDATES: [char; 5] = ['\t', ';', '|', ',', BLANKS];

pub(super) fn choose(sample: &mut Vec<Line>, options: &Reader, purpose: Purpose) -> Outcome<char> {
    stated(sample, options)?.map_or_else(|| detect(sample, options.decimal_comma, purpose), Ok)
}

/// The delimiter that the options or the file state. Removes Excel's `sep=;` line, if there is one.
pub(super) fn stated(sample: &mut Vec<Line>, options: &Reader) -> Outcome<Option<char>> {
    let first = sample.first().map(|line| line.text.strip_prefix("sep="));
    let declared = first.flatten().and_then(|rest| rest.parse::<char>().ok());
    if declared.is_some() {
        sample.remove(0);
    }
    match options.delimiter.or(declared) {
        Some(c) if c.is_alphanumeric() || "\"\r\n.+-".contains(c) => {
            Err(Fault::invalid(format!("{c:?} cannot be a delimiter")))
        }
        delimiter => Ok(delimiter),
    }
}

fn detect(sample: &[Line], decimal_comma: Option<bool>, purpose: Purpose) -> Outcome<char> {
    let Some(last) = sample.last() else {
        return Ok(BLANKS);
    };
    // Next to decimal commas, a comma can only delimit cells that are quoted.
    let comma_possible = decimal_comma != Some(true) || sample.iter().any(has_quoted_comma);
    let scores = CANDIDATES.map(|delimiter| match delimiter {
        ',' if !comma_possible => (0, 0),
        _ => score(sample, delimiter),
    });
    let best = scores.iter().max();
    let mut winners = (CANDIDATES.iter().zip(&scores))
        .filter_map(|(&delimiter, score)| (Some(score) == best).then_some(delimiter));
    let delimiter = winners.next().unwrap_or(BLANKS);
    if delimiter == ',' && decimal_comma.is_none() {
        check_not_one_column(sample, purpose)?;
        if winners.next().is_some() {
            let cause = format!("{} splits at commas or at blanks", excerpt(&last.text));
            return Err(Fault::ambiguous(Setting::Delimiter, cause).at_line(last.number));
        }
    }
    Ok(delimiter)
}

fn has_quoted_comma(line: &Line) -> bool {
    split(&line.text, ',')
        .any(|cell| cell.quoted && cell.text.contains(',') && cell.is_fractional())
}

/// The numbers found in records that are all numbers but for a label, and those found in any.
///
/// A title splits at blanks whatever the table does, so only the lower half of the sample votes.
fn score(sample: &[Line], delimiter: char) -> (usize, usize) {
    let (mut in_clean_records, mut in_all) = (0, 0);
    for line in &sample[sample.len() / 2..] {
        let (mut numbers, mut clean) = (0, true);
        for (index, cell) in split(&line.text, delimiter).enumerate() {
            match cell.kind() {
                Kind::Number => numbers += 1,
                Kind::Missing => {}
                // Such a label is a row of another table, cut at a decimal comma.
                _ if index == 0 && !cell.quoted && cell.text.contains([';', '\t']) => break,
                Kind::Garbled | Kind::Name => clean &= index == 0,
            }
        }
        in_clean_records += if clean { numbers } else { 0 };
        in_all += numbers;
    }
    (in_clean_records, in_all)
}

/// `1,5` is taken for two whole numbers, unless something suggests one with a decimal comma.
fn check_not_one_column(sample: &[Line], purpose: Purpose) -> Outcome<()> {
    let is_single = |line: &Line| is_number(line.text.trim());
    let (above, rows) = sample.split_at(sample.iter().position(is_single).unwrap_or(0));
    let Some(example) = rows.iter().find(|line| line.text.contains(',')) else {
        return Ok(());
    };
    let one_name = above.last().map(|line| split(&line.text, ',').count() == 1);
    let suggestive = match one_name {
        Some(false) => return Ok(()),
        Some(true) => true,
        None => {
            purpose == Purpose::Vector && rows.len() > 1
                || rows.iter().any(is_no_pair)
                || rows.len() > 1 && rows.iter().all(has_long_tail)
                || rows.len() > TYPED && rows.iter().all(is_fraction)
        }
    };
    if suggestive && rows.iter().all(is_single) {
        let example_text = excerpt(&example.text);
        let cause = format!("{example_text} may be two numbers or one with a decimal comma");
        return Err(Fault::ambiguous(Setting::DecimalComma, cause).at_line(example.number));
    }
    Ok(())
}

/// True of `0,25`, as a program writes a number below one.
fn is_fraction(line: &Line) -> bool {
    let text = line.text.trim();
    text.starts_with("0,") && !text.ends_with('0')
}

/// True of `1,2573`, whose second part is far the longer.
fn has_long_tail(line: &Line) -> bool {
    let digits = line.text.trim().trim_start_matches('-');
    digits.split_once(',').is_some_and(|(whole, rest)| rest.len() >= whole.len() + 3)
}

/// True of `3`, `1,05`, `-0,5` and `0,5488135`, which nobody writes for a pair of whole numbers.
fn is_no_pair(line: &Line) -> bool {
    line.text.trim().split_once(',').is_none_or(|(whole, rest)| {
        let padded = rest.len() > 1 && rest.starts_with('0');
        padded || whole == "-0" || (whole.len() <= 3 && rest.len() >= 7)
    })
}
