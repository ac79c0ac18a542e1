//! The main loop: one sweep and one step, over and over, at one ε.

use ot_core::internal::Plateau;
use ot_core::sweep::{Softmin, SoftminSweep, Softmins, Sweeps};
use ot_core::toolkit::{EntropicCheck, Prepared, Run};
use ot_core::{Entropic, Precision, Result, Status};

use crate::dual::Evaluation;
use crate::momentum::Momentum;
use crate::newton::QuasiNewton;
use crate::schedule::Method;

/// One value of ε, and how closely to solve for it.
#[derive(Clone, Copy)]
pub(crate) struct Stage {
    pub(crate) epsilon: f64,
    pub(crate) tolerance: f64,
    /// The accuracy of the sweeps, over the tolerance.
    pub(crate) fineness: f64,
}

enum Stepper {
    Plain,
    Momentum(Momentum),
    QuasiNewton(Box<QuasiNewton>),
}

pub(crate) struct Descent<'p> {
    /// The potentials that the last stage ended with, and the next starts from.
    pub(crate) g: Vec<f64>,
    /// Each stage leaves here what it has learnt for the next.
    method: Method,
    prepared: &'p Prepared<'p, Entropic>,
    sweeps: &'p dyn Sweeps,
    sweep: Box<dyn SoftminSweep + 'p>,
}

impl<'p> Descent<'p> {
    pub(crate) fn new(
        method: Method,
        run: &Run,
        prepared: &'p Prepared<'p, Entropic>,
        sweeps: &'p dyn Sweeps,
    ) -> Result<Self> {
        let g = match prepared.warm_potentials(run) {
            Some(g) => g,
            None if method.is_paper => prepared.unit_scalings(),
            None => vec![0.0; prepared.b().len()],
        };
        Ok(Self { g, method, prepared, sweeps, sweep: sweeps.softmin(prepared.a(), prepared.b())? })
    }

    /// Iterates until the sweeps say that the stage's tolerance is met, or says why it stopped
    /// short. It keeps the best point or, in a paper's form, the last.
    pub(crate) fn run(&mut self, run: &mut Run, stage: Stage) -> Result<Option<Status>> {
        let (a, b, epsilon) = (self.prepared.a(), self.prepared.b(), stage.epsilon);
        let accuracy = (stage.tolerance * stage.fineness).clamp(1e-17, 1e-3);
        let (mut stepper, mut plateau) = (self.first_stepper(), self.plateau());
        let (mut g, mut sums) = (self.g.clone(), Softmins::default());
        let (mut steps, mut least_error) = (0, f64::INFINITY);
        loop {
            self.sweep.sweep(&Softmin::exact(&g, epsilon).accuracy(accuracy), &mut sums)?;
            let noise = EntropicCheck::noise(self.prepared, (&sums.row_potentials, &g), epsilon);
            let floor = 2.0 * noise + self.storage_noise();
            let at = Evaluation {
                g: &g,
                sums: &sums,
                a,
                b,
                epsilon,
                uncertainty: epsilon * (floor + accuracy),
            };
            let error = at.error();
            if error < least_error {
                (least_error, self.g) = (error, g.clone());
            }

            let stopped = run.record(1, error);
            if error + noise + accuracy / 4.0 <= stage.tolerance {
                self.learn_from(&stepper);
                return Ok(stopped);
            }
            if !error.is_finite() || error <= floor || plateau.is_reached(steps, error) {
                return Ok(stopped.or(Some(Status::Stalled)));
            }

            if steps == self.method.newton_after {
                stepper = Stepper::QuasiNewton(Box::default());
            }
            g = match &mut stepper {
                Stepper::Plain => at.sinkhorn_step().to_vec(),
                Stepper::Momentum(momentum) => momentum.step(&at),
                Stepper::QuasiNewton(newton) => newton.step(&at, self.sweeps, run.budget())?,
            };
            steps += 1;
            if stopped.is_some() {
                if self.method.is_paper && g.iter().all(|g| g.is_finite()) {
                    self.g = g;
                }
                return Ok(stopped);
            }
        }
    }

    /// Measures the current point against the whole cost.
    pub(crate) fn check<'q, 'a>(
        &mut self,
        prepared: &'q Prepared<'a, Entropic>,
    ) -> Result<EntropicCheck<'q, 'a>> {
        EntropicCheck::new(prepared, &mut *self.sweep, &self.g)
    }

    fn first_stepper(&self) -> Stepper {
        match self.method.homotopy {
            None => Stepper::Plain,
            Some(homotopy) if self.method.is_paper => {
                Stepper::Momentum(Momentum::published(homotopy, self.prepared.unit_scalings()))
            }
            Some(homotopy) => Stepper::Momentum(Momentum::guarded(homotopy, &self.g)),
        }
    }

    fn learn_from(&mut self, stepper: &Stepper) {
        /// Once one stage has needed quasi-Newton steps, the later ones turn to them this soon.
        const SOON: u64 = 20;
        match stepper {
            Stepper::Plain => {}
            Stepper::Momentum(momentum) => self.method.homotopy = Some(momentum.sequel()),
            Stepper::QuasiNewton(_) => {
                self.method.newton_after = self.method.newton_after.min(SOON)
            }
        }
    }

    /// First-order steps can crawl for long before the error falls again.
    fn plateau(&self) -> Plateau {
        Plateau::new(self.method.newton_after.saturating_add(500).min(20_000))
    }

    /// The marginal error that a stored kernel's rounding can hide.
    fn storage_noise(&self) -> f64 {
        let is_single = self.prepared.cost().precision() == Precision::Single;
        if is_single { f32::EPSILON.into() } else { 0.0 }
    }
}
