//! One run from one start: the outer loop of Algorithm 1.

use ot_core::internal::{Objective, checkpoint, unless_out_of_memory, unless_stopped};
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

    let mut iterate = || {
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
                    Action::Check => {
                        let centred = splitting.state.potentials().1;
                        let gap = splitting
                            .nonzeros()
                            .and_then(|plan| incumbent.check(run, plan, &centred));
                        if unless_out_of_memory(gap)?.is_some_and(|gap| gap <= run.tolerance()) {
                            return Ok(End::Stationary);
                        }
                    }
                    Action::Stop => break,
                }
            }
        }
        Ok(End::Unchecked(stopped))
    };
    let End::Unchecked(stopped) =
        unless_stopped(iterate())?.unwrap_or_else(|status| End::Unchecked(Some(status)))
    else {
        return Ok(None);
    };
    drop(window);
    conclude(run, incumbent, splitting, stopped)
}

enum End {
    Stationary,
    Unchecked(Option<Status>),
}

/// Checks the last iterate in the room that the iterations leave. If all its entries would take too
/// long or too much, its heaviest stand in; failing that, they are left as a draft.
fn conclude(
    run: &Run,
    incumbent: &mut Incumbent,
    splitting: Splitting,
    stopped: Option<Status>,
) -> Result<Option<Status>> {
    /// Rounding this many entries takes about a tenth of a second.
    const QUICK: usize = 1 << 18;
    let (problem, centred) = (incumbent.problem(), splitting.state.potentials().1);
    let ((m, n), draft) = (problem.cost().shape(), splitting.heaviest(problem.source_weights())?);
    let is_hurried =
        matches!(stopped, Some(Status::Cancelled | Status::TimeLimit)) && m * n > QUICK;
    let whole = if is_hurried { None } else { unless_out_of_memory(splitting.nonzeros())? };
    drop(splitting);
    for plan in whole.into_iter().chain([draft.clone()]) {
        let gap = checkpoint().and_then(|()| incumbent.check(run, plan, &centred));
        match unless_stopped(unless_out_of_memory(gap))? {
            Ok(Some(_)) => return Ok(stopped),
            Ok(None) => {}
            Err(status) => {
                incumbent.draft = Some(draft);
                return Ok(Some(status));
            }
        }
    }
    incumbent.draft = Some(draft);
    Ok(stopped.or(Some(Status::Stalled)))
}
