//! One run from one start: the outer loop of Algorithm 1.

use ot_core::internal::Objective;
use ot_core::toolkit::Run;
use ot_core::{Result, Status};

use crate::controller::Controller;
use crate::incumbent::Incumbent;
use crate::method::Method;
use crate::splitting::Splitting;
use crate::start::Start;
use crate::step::Rule;
use crate::stopping::{Action, Stopping};
use crate::window::Window;

/// Iterates from `start` until the plan is stationary or creeps, and offers it to `incumbent`. Returns
/// the limit that cut this short, if one did.
///
/// The iterates use the objective in `single` precision if there is one, and else the incumbent's own.
pub(crate) fn descend<'w>(
    settings: &Method,
    run: &mut Run,
    (incumbent, mut single): (&mut Incumbent<'w>, Option<&mut Objective<'w>>),
    start: &Start,
) -> Result<Option<Status>> {
    let problem = incumbent.problem();
    let (a, b) = (problem.source_weights(), problem.target_weights());
    let objective = single.as_deref_mut().unwrap_or(incumbent.objective());
    let mut is_rough = objective.set_rough(settings.rule == Rule::Adaptive && !start.is_warm())?;
    let first = start.load(objective.workspace(), problem)?;
    let mut splitting = Splitting::new(objective, first, problem.mass(), settings.is_parallel)?;
    let mut controller = Controller::new(settings, run, objective, &splitting, (a, b))?;
    start.resume(&mut splitting.state, controller.step());
    let mut window = Window::new(objective.workspace(), &splitting)?;
    let mut stopping = Stopping::new(settings, run, objective.floor(), a.len() * b.len());

    let mut stopped = run.record(0, stopping.change());
    while stopped.is_none() {
        let objective = single.as_deref_mut().unwrap_or(incumbent.objective());
        let ends_window = window.count(controller.reuse(), controller.window());
        splitting.advance(objective, controller.reuse(), ends_window)?;
        stopped = run.record(1, stopping.change());
        if ends_window && stopped.is_none() {
            let statistics = window.read(&splitting)?;
            controller.adapt(&statistics);
            splitting.set_step(controller.step());
            match stopping.decide(statistics, is_rough) {
                Action::Continue => {}
                Action::Refine => is_rough = objective.set_rough(false)?,
                Action::Check if incumbent.check(run, &splitting)? > run.tolerance() => {}
                Action::Check => return Ok(None),
                Action::Stop => break,
            }
        }
    }
    drop(window);
    incumbent.check(run, &splitting)?;
    Ok(stopped)
}
