//! One run from one start: the outer loop of Algorithm 1.

use ot_core::internal::Objective;
use ot_core::toolkit::Run;
use ot_core::{Result, Status};

use crate::Atos;
use crate::judge::Judge;
use crate::pace::Pace;
use crate::probe::Probe;
use crate::splitting::Splitting;
use crate::start::Start;
use crate::step::Rule;
use crate::stopping::{Advice, Stopping};

/// Iterates from `start` until the plan is stationary or creeps, and offers it to `judge`. Returns
/// the limit that cut this short, if one did.
///
/// The iterates use the objective in `single` precision if there is one, and else the judge's own.
pub(crate) fn descend<'w>(
    settings: &Atos,
    run: &mut Run,
    (judge, mut single): (&mut Judge<'w>, Option<&mut Objective<'w>>),
    start: &Start,
) -> Result<Option<Status>> {
    let problem = judge.problem();
    let (a, b) = (problem.source_weights(), problem.target_weights());
    let objective = single.as_deref_mut().unwrap_or(judge.objective());
    let mut is_rough = objective.set_rough(settings.rule == Rule::Adaptive && !start.is_warm())?;
    let first = start.load(objective.workspace(), problem)?;
    let mut splitting = Splitting::new(objective, first, problem.mass(), settings.is_parallel)?;
    let mut pace = Pace::new(settings, run, objective, &splitting, (a, b))?;
    start.resume(&mut splitting.state, pace.step());
    let mut probe = Probe::new(objective.workspace(), &splitting)?;
    let mut stopping = Stopping::new(settings, run, objective.floor(), a.len() * b.len());

    let mut stopped = run.record(0, stopping.change());
    while stopped.is_none() {
        let objective = single.as_deref_mut().unwrap_or(judge.objective());
        let ends_window = probe.count(pace.reuse(), pace.window());
        splitting.advance(objective, pace.reuse(), ends_window)?;
        stopped = run.record(1, stopping.change());
        if ends_window && stopped.is_none() {
            let reading = probe.read(&splitting)?;
            pace.adapt(&reading);
            splitting.set_step(pace.step());
            match stopping.advise(reading, is_rough) {
                Advice::Continue => {}
                Advice::Refine => is_rough = objective.set_rough(false)?,
                Advice::Examine if judge.examine(run, &splitting)? > run.tolerance() => {}
                Advice::Examine => return Ok(None),
                Advice::Stop => break,
            }
        }
    }
    drop(probe);
    judge.examine(run, &splitting)?;
    Ok(stopped)
}
