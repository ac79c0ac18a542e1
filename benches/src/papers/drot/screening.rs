//! What screening saves the default form.

use anyhow::Result;
use ot_solve::prelude::*;

use crate::cases::{Case, Task};
use crate::context::Context;
use crate::measure::Timing;
use crate::report::{Cell, Section, Table};
use crate::workloads::Workload;

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.heading("Screening");
    section.note(
        "This is not in the paper. The default form runs to a certified gap of 1e-4, on a dense \
         array and on only the pairs that can carry mass. Screening saves nothing on the start and \
         the rounding, so it gains least where few iterations are needed.",
    );
    let columns = ["workload", "iterations", "above the optimum by", "dense", "screened", "ratio"];
    let (mut table, n) =
        (Table::new("Dense and screened", &columns), context.size([40, 400, 2000]));
    for workload in
        [context.pictures.pixels((n, n), 1), Workload::normal(n, 3, 1), Workload::gaussians(n, 1)]
    {
        let case = Case { workload, task: Task::NearExact { tolerance: 1e-4 } };
        let optimum = ot_solve::solve(&case.workload.problem()?)?.cost();
        let time = |is_screened| -> Result<_> {
            let drot = Drot::new().screening(is_screened);
            let (timing, solution) = Timing::of(|| drot.solve(&case.workload.problem()?))?;
            case.check(&solution)?;
            Ok((timing, solution))
        };
        let ((dense, _), (screened, solution)) = (time(false)?, time(true)?);
        table.push(&[
            &case.workload.name,
            &solution.iterations(),
            &Cell::scientific(solution.cost() / optimum - 1.0),
            &dense,
            &screened,
            &Cell::ratio(dense.median() / screened.median()),
        ]);
    }
    section.table(table);
    Ok(())
}
