//! Table 2: transport between the pixels of two photographs.

use anyhow::Result;

use super::{columns_beside_the_paper, compare, row_beside_the_paper};
use crate::cases::Case;
use crate::context::Context;
use crate::report::{Cell, Claim, Section, Table};

/// ε, and the paper's steps for Sinkhorn and for Acc-Sinkhorn.
const PUBLISHED: [(f64, [u64; 2]); 5] =
    [(1.0, [1, 3]), (1e-1, [4, 5]), (1e-2, [37, 18]), (1e-3, [359, 46]), (1e-4, [3507, 239])];

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let n = context.size([30, 1000, 1000]);
    section.heading("Colour transfer");
    context.peers(section);
    let pixels = context.pictures.pixels((n, n), 1);
    section.note(
        "Steps to an L1 error of 2/n, with ε as a share of the largest cost. The paper's counts \
         are for 1000 pixels of other photographs.",
    );
    let mut table = Table::new(format!("Steps on {}", pixels.name), &columns_beside_the_paper());
    let mut gain = f64::NAN;
    for (fraction, published) in PUBLISHED {
        let case = Case::entropic(pixels.clone(), fraction, 2.0 / n as f64);
        let attempts = compare(&case)?;
        table.push_cells(row_beside_the_paper(fraction, &attempts, published));
        gain = attempts[1].gain_over(&attempts[0]);
    }
    section.table(table);
    section.claim(Claim::at_least(
        format!(
            "At a small ε, Acc-Sinkhorn transfers colours over ten times as fast as Sinkhorn (239 \
             steps against 3507). The ratio of steps on {} at ε = 1e-4",
            pixels.name
        ),
        Cell::ratio(gain),
        Cell::ratio(10.0),
    ));
    Ok(())
}
