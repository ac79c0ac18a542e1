//! The solver: rounds of pivots on the candidates, each followed by a pricing of all pairs.

use ot_core::sweep::{Price, Sweeps};
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run, Twins, dot, round};
use ot_core::{Configure, Options, Problem, Result, Solution, Solver, Status};
use ot_cpu::Cpu;

use crate::candidates::{Candidates, priced, scattered};
use crate::network::{Network, Potentials};
use crate::radius::{Next, Radius};

const DEFAULTS: Defaults = Defaults::new("simplex", &Cpu::new());

/// The network simplex method for exact transport.
///
/// By default it runs until the gap is at rounding error, in `f64` whatever the cost's precision,
/// and its plan has at most m + n − 1 non-zeros. An iteration is a pivot. The plan is always
/// feasible, even if a limit ends the solve first.
#[derive(Clone, Debug, Default)]
pub struct Simplex {
    options: Options,
}

impl Simplex {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Configure for Simplex {
    fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }
}

impl Solver for Simplex {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let prepared = Prepared::exact(problem, Twins::Merge)?;
            let sweeps = run.load(prepared.cost())?;
            let mut search = Search::new(run, &prepared, &*sweeps)?;
            let stopped = loop {
                let stopped = search.pivot(run);
                let added = search.price()?;
                if search.certificate.relative_gap() <= run.tolerance() || stopped.is_some() {
                    break stopped;
                }
                match search.radius.adjust(search.network.unmoved(), added) {
                    Next::Continue => {}
                    Next::Restart => search.restart()?,
                    Next::GiveUp => break Some(Status::Stalled),
                }
            };
            search.finish(run, stopped)
        })
    }
}

struct Search<'p, 'a> {
    prepared: &'p Prepared<'a>,
    sweeps: &'p dyn Sweeps,
    certificate: Certificate<'p, 'a>,
    candidates: Candidates,
    network: Network,
    /// The middle of the box, which is dual feasible for every pair.
    centre: Potentials,
    radius: Radius,
}

impl<'p, 'a> Search<'p, 'a> {
    fn new(run: &Run, prepared: &'p Prepared<'a>, sweeps: &'p dyn Sweeps) -> Result<Self> {
        const FIRST_PAIRS_PER_ROW: usize = 10;
        let (m, n) = prepared.cost().shape();
        let mut certificate = Certificate::new(prepared);
        let g = prepared.warm_potentials(run).unwrap_or_else(|| vec![0.0; n]);
        let f = certificate.price(sweeps, &Price::minima(&g))?.minima;
        let g = certificate.tighten(sweeps, &f)?;
        let centre = Potentials { f, g };

        // A heavy row must reach as many columns as it fills.
        let allowances: Vec<usize> =
            prepared.a().iter().map(|a| (2.0 * a * n as f64) as usize).collect();
        let request = Price::pairs(&centre.g).limit(FIRST_PAIRS_PER_ROW).allowing(&allowances);
        let noise = centre.noise(prepared.a(), prepared.b());
        let cheapest = sweeps.price(&request.resolution(16.0 * noise))?.pairs;
        let mut radius = Radius::spanning(&cheapest, &centre, prepared.scale(sweeps)?);
        let mut candidates = Candidates::new(cheapest, run.budget())?;
        candidates.add(&priced(prepared, &scattered((m, n))))?;
        if let Some(plan) = prepared.warm_plan(run) {
            let support = priced(prepared, &plan);
            radius.cover(&support, &centre);
            candidates.add(&support)?;
        }
        let network = Network::new(prepared.a(), prepared.b());
        Ok(Self { prepared, sweeps, certificate, candidates, network, centre, radius })
    }

    /// Solves the problem on the candidates, from the last basis, unless a limit comes first.
    fn pivot(&mut self, run: &mut Run) -> Option<Status> {
        const PIVOTS_BETWEEN_CHECKS: u64 = 4096;
        self.network.pose(self.candidates.pairs(), &self.centre, self.radius.value());
        let mut stopped = run.record(0, self.certificate.relative_gap());
        while stopped.is_none() {
            let allowed = run.iterations_left().min(PIVOTS_BETWEEN_CHECKS);
            let pivots = self.network.optimise(allowed);
            stopped = run.record(pivots, self.certificate.relative_gap());
            if pivots < allowed {
                break;
            }
        }
        if self.network.unmoved() == 0.0 {
            self.certificate.offer_plan(self.network.plan());
        }
        stopped
    }

    /// Prices all pairs at the potentials of the basis, adds those that are too cheap, and moves
    /// the box there. Returns how many are new.
    fn price(&mut self) -> Result<usize> {
        const NEW_PAIRS_PER_ROW: usize = 6;
        /// Pairs within this share of the radius count as equally good, and a varied few are taken.
        const RESOLUTION: f64 = 0.05;
        let basis = self.network.potentials(&self.centre);
        let noise = basis.noise(self.prepared.a(), self.prepared.b());
        let ceilings: Vec<f64> =
            basis.f.iter().map(|f| f - 2.0 * f64::EPSILON * f.abs() - noise).collect();
        let degrees = self.network.degrees();
        let request =
            Price::pairs(&basis.g).below(&ceilings).limit(NEW_PAIRS_PER_ROW).allowing(&degrees);
        let resolution = (self.radius.value() * RESOLUTION).max(16.0 * noise);
        let prices = self.certificate.price(self.sweeps, &request.resolution(resolution))?;
        self.candidates.prune(&self.network, &basis);
        self.centre = Potentials { f: prices.minima, g: basis.g };
        self.candidates.add(&prices.pairs)
    }

    /// Moves the box back to the row minima, and makes it as small as the best plan allows. The
    /// potentials then grow only as large as they must, and round least.
    fn restart(&mut self) -> Result<()> {
        let g = vec![0.0; self.centre.g.len()];
        let f = self.certificate.price(self.sweeps, &Price::minima(&g))?.minima;
        let excess = self.certificate.upper_bound() - dot(self.prepared.a(), &f);
        self.centre = Potentials { f, g };
        self.radius.reset(excess);
        Ok(())
    }

    fn finish(mut self, run: &Run, stopped: Option<Status>) -> Result<Solution<'a>> {
        if self.certificate.upper_bound() == f64::INFINITY {
            let (plan, Potentials { f, g }) = (self.network.plan(), &self.centre);
            self.certificate.offer_plan(round(
                self.prepared,
                &plan,
                self.candidates.pairs(),
                (f, g),
            ));
        }
        self.certificate.finish(run, stopped)
    }
}
