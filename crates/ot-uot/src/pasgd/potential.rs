//! Target potentials, as a function of any source point.

use ot_core::internal::softmax_map;
use ot_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Ix2, aview1};
use ot_core::toolkit::{Evaluation, Marginal, Run, SemiDual};
use ot_core::{Error, Options, Real, Result, WarmStart};

use super::{Pasgd, SemiDiscrete};

/// The potentials g of a [`SemiDiscrete`] problem, which say where any point goes and how much of
/// it does. Each method is one pass over the given points and the targets.
///
/// It takes the threads, the memory limit and the back end from its [`Configure`](ot_core::Configure) settings, which
/// start as those of the solver that fitted it.
#[derive(Clone, Debug)]
pub struct Potential {
    pub(super) problem: SemiDiscrete,
    pub(super) g: Vec<f64>,
    pub(super) options: Options,
}

impl Potential {
    /// Takes g from elsewhere, such as the [solution](ot_core::Solution::target_potentials) of a
    /// finite problem with these targets.
    pub fn new<'g, T: Real>(problem: &SemiDiscrete, values: impl AsArray<'g, T>) -> Result<Self> {
        let values: ArrayView1<T> = values.into();
        let (g, n) =
            (values.iter().map(|g| g.widen()).collect::<Vec<_>>(), problem.targets.nrows());
        if g.len() != n {
            return Err(Error::shape(format!("there are {n} targets, but {} potentials", g.len())));
        }
        if let Some(g) = g.iter().find(|g| !g.is_finite()) {
            return Err(Error::parameter("a potential", g, "finite"));
        }
        Ok(Self { problem: problem.clone(), g, options: Options::default() })
    }

    /// g, in units of cost. A fit leaves it at zero for a target with no weight.
    pub fn target_potentials(&self) -> &[f64] {
        &self.g
    }

    /// Where each point goes: the mean of the targets, weighted by the mass that it would send them.
    pub fn map<'p, T: Real>(&self, points: impl AsArray<'p, T, Ix2>) -> Result<Array2<T>> {
        let (problem, targets) = (&self.problem.stand_in, &*self.problem.targets);
        let (cost, b) = (self.problem.cost(points.into(), targets)?, problem.target_weights());
        Run::drive(Pasgd::DEFAULTS, &self.options, &cost, |run| {
            softmax_map(run, &cost, targets.view(), (&self.g, b), problem.epsilon())
        })
    }

    /// The mass that each point sends, over the mass that it has: near zero for an outlier.
    pub fn mass_ratios<'p, T: Real>(
        &self,
        points: impl AsArray<'p, T, Ix2>,
    ) -> Result<Array1<f64>> {
        let (at, source) = (self.evaluate(points.into())?, self.problem.stand_in.penalties().0);
        Ok(at.softmins.iter().map(|&softmin| source.response(softmin, at.epsilon)).collect())
    }

    /// The potential f at each point.
    pub fn source_potentials<'p, T: Real>(
        &self,
        points: impl AsArray<'p, T, Ix2>,
    ) -> Result<Array1<f64>> {
        Ok(self.evaluate(points.into())?.f.into())
    }

    /// An estimate of the [residual](ot_core::Solution::residual), from a fresh sample of the source.
    /// The sample's noise adds to it.
    pub fn estimated_residual<'p, T: Real>(&self, sample: impl AsArray<'p, T, Ix2>) -> Result<f64> {
        Ok(self.evaluate(sample.into())?.residual)
    }

    fn evaluate<T: Real>(&self, points: ArrayView2<T>) -> Result<Evaluation> {
        let (problem, b) = (&self.problem.stand_in, self.problem.stand_in.target_weights());
        let kept: Vec<usize> = (0..b.len()).filter(|&j| b[j] > 0.0).collect();
        let (mass, cost) =
            (aview1(b).sum(), self.problem.cost(points, &self.problem.select(&kept))?);
        let (shares, g): (Vec<_>, Vec<_>) = kept.iter().map(|&j| (b[j] / mass, self.g[j])).unzip();
        let targets = Marginal::new(&shares, mass, problem.penalties().1);
        Run::drive(Pasgd::DEFAULTS, &self.options, &cost, |run| {
            let (sweeps, sources) = (run.load_lazily(&cost)?, self.problem.sample(cost.shape().0));
            SemiDual::new(&*sweeps, sources, targets)?.evaluate(&g, problem.epsilon(), 0.0)
        })
    }
}

ot_core::configurable!(Potential);

impl From<&Potential> for WarmStart {
    fn from(potential: &Potential) -> Self {
        Self::from_potentials(potential.target_potentials())
    }
}
