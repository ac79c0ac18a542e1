//! The step that follows each sweep: Sinkhorn's, with momentum, or a quasi-Newton one.

use ot_core::internal::{Schedule, l1_distance};
use ot_core::toolkit::{Prepared, Run};
use ot_core::{Entropic, Result, Solution};

use crate::momentum::{Homotopy, Momentum};
use crate::newton::QuasiNewton;

/// Plain steps go on while each cuts the error to this share.
const EASY: f64 = 0.25;

/// A solver's settings. Each stage leaves here what it has learnt for the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Method {
    pub(crate) is_paper: bool,
    /// Plain Sinkhorn has none.
    pub(crate) homotopy: Option<Homotopy>,
    pub(crate) newton_after: u64,
    pub(crate) first_epsilon: Option<f64>,
}

enum Stepper {
    Plain,
    Momentum(Momentum),
    QuasiNewton(Box<QuasiNewton>),
}

impl Method {
    pub(crate) fn solve<'a>(
        mut self,
        run: &mut Run,
        prepared: &Prepared<'a, Entropic>,
    ) -> Result<Solution<'a>> {
        let sweeps = run.backend().load_for_kernel(prepared.cost(), run.budget())?;
        let mut schedule =
            Schedule::new(prepared.epsilon(), run.tolerance(), prepared.cost(), self.is_paper);
        // First-order steps can crawl for long before the error falls again.
        schedule.patience = Some(self.newton_after.saturating_add(500).min(20_000));
        let warm_start = prepared.warm_potentials(run);
        if (!self.is_paper && warm_start.is_none()) || self.first_epsilon.is_some() {
            schedule.anneal(prepared.scale(&*sweeps)?, self.first_epsilon);
        }
        let start = warm_start.unwrap_or_else(|| match self.is_paper {
            true => prepared.unit_scalings(),
            false => vec![0.0; prepared.b().len()],
        });

        let (mut stepper, mut steps, budget) = (Stepper::Plain, 0, run.budget().clone());
        let mut plain_error = (!self.is_paper).then_some(f64::INFINITY);
        schedule.entropic(run, prepared, &*sweeps, start, |at| {
            // Momentum only slows a problem that plain steps solve in a handful.
            let was_plain = plain_error.is_some();
            plain_error = plain_error.and_then(|last| {
                let error = l1_distance(&at.sums.column_sums, prepared.b());
                (at.begins_stage || error <= EASY * last).then_some(error)
            });
            if plain_error.is_some() {
                return Ok(at.sinkhorn_step().to_vec());
            }
            if at.begins_stage || was_plain {
                self.learn_from(&stepper);
                (stepper, steps) = (self.first_stepper(prepared, at.g), 0);
            }
            if steps == self.newton_after {
                stepper = Stepper::QuasiNewton(Box::default());
            }
            steps += 1;
            match &mut stepper {
                Stepper::Plain => Ok(at.sinkhorn_step().to_vec()),
                Stepper::Momentum(momentum) => Ok(momentum.step(at)),
                Stepper::QuasiNewton(newton) => newton.step(at, &*sweeps, &budget),
            }
        })
    }

    fn first_stepper(&self, prepared: &Prepared<Entropic>, g: &[f64]) -> Stepper {
        match self.homotopy {
            None => Stepper::Plain,
            Some(homotopy) if self.is_paper => {
                Stepper::Momentum(Momentum::published(homotopy, prepared.unit_scalings()))
            }
            Some(homotopy) => Stepper::Momentum(Momentum::guarded(homotopy, g)),
        }
    }

    fn learn_from(&mut self, stepper: &Stepper) {
        /// Once one stage has needed quasi-Newton steps, the later ones turn to them this soon.
        const SOON: u64 = 20;
        match stepper {
            Stepper::Plain => {}
            Stepper::Momentum(momentum) => self.homotopy = Some(momentum.sequel()),
            Stepper::QuasiNewton(_) => self.newton_after = self.newton_after.min(SOON),
        }
    }
}
