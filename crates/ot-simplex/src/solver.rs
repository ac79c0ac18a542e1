//! The solver: rounds of pivots on the candidates, each followed by a pricing of all pairs.

use ot_core::internal::{PreparedSolver, dot, unless_stopped};
use ot_core::sweep::{Price, Sweeps};
use ot_core::toolkit::{Certificate, Defaults, Prepared, Run, Twins, round};
use ot_core::{Options, Problem, Result, Solution, Solver, Status};
use ot_cpu::Cpu;

use crate::candidates::{Candidates, priced, scattered};
use crate::network::Network;
use crate::potentials::Potentials;
use crate::radius::{Next, Radius};

pub(crate) const DEFAULTS: Defaults = Defaults::new("simplex", &Cpu::new()).interruptible();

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

ot_core::configurable!(Simplex);

impl Solver for Simplex {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            search(run, &Prepared::exact(problem, Twins::Merge)?)
        })
    }
}

#[doc(hidden)]
impl PreparedSolver for Simplex {
    fn solve_prepared<'a>(&self, prepared: &Prepared<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, prepared.original().cost(), |run| search(run, prepared))
    }
}

fn search<'a>(run: &mut Run, prepared: &Prepared<'a>) -> Result<Solution<'a>> {
    let sweeps = run.load(prepared.cost())?;
    let mut search = Search::new(run, prepared, &*sweeps)?;
    let stopped = unless_stopped(search.rounds(run))?.unwrap_or_else(Some);
    search.finish(run, stopped)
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
    /// Reduced costs within this many roundings of zero are let pass. Among the ties of a city-block
    /// cost, most pivots would otherwise chase rounding errors, anew in each round.
    leniency: f64,
}

impl<'p, 'a> Search<'p, 'a> {
    fn new(run: &Run, prepared: &'p Prepared<'a>, sweeps: &'p dyn Sweeps) -> Result<Self> {
        let (m, n) = prepared.cost().shape();
        let g = prepared.warm_potentials(run).unwrap_or_else(|| vec![0.0; n]);
        Ok(Self {
            prepared,
            sweeps,
            certificate: Certificate::new(prepared),
            candidates: Candidates::new(priced(prepared, &scattered((m, n))), run.budget())?,
            network: Network::new(prepared.a(), prepared.b()),
            centre: Potentials { f: vec![0.0; m], g },
            radius: Radius::new((m, n), prepared.scale(sweeps)?),
            leniency: 4096.0,
        })
    }

    fn rounds(&mut self, run: &mut Run) -> Result<Option<Status>> {
        self.tighten_centre()?;
        let mut stopped = self.follow_warm_plan(run)?;
        self.gather_candidates()?;
        while stopped.is_none() && self.certificate.relative_gap() > run.tolerance() {
            stopped = self.pivot(run);
            let added = self.price()?;
            if self.leniency > 0.0 && self.network.unmoved() == 0.0 && added == 0 {
                self.leniency = (self.leniency / 512.0).floor();
                continue;
            }
            match self.radius.adjust(self.network.unmoved(), added) {
                Next::Continue => {}
                Next::Restart => self.restart()?,
                Next::GiveUp => stopped = stopped.or(Some(Status::Stalled)),
            }
        }
        Ok(stopped)
    }

    /// Replaces the centre by the c-transforms of its g, which touch the cost in each row and column.
    fn tighten_centre(&mut self) -> Result<()> {
        self.centre.f = self.certificate.price(self.sweeps, &Price::minima(&self.centre.g))?.minima;
        self.centre.g = self.certificate.tighten(self.sweeps, &self.centre.f)?;
        Ok(())
    }

    /// Builds the first basis from the support of the warm start's plan, if there is one. With no
    /// better potentials to hand, it also takes those of that basis.
    fn follow_warm_plan(&mut self, run: &mut Run) -> Result<Option<Status>> {
        let Some(plan) = self.prepared.warm_plan(run) else { return Ok(None) };
        let support = priced(self.prepared, &plan);
        let has_potentials = self.prepared.warm_potentials(run).is_some();
        self.network.pose(
            &support,
            &self.centre,
            self.radius.covering(&support, &self.centre, has_potentials),
        );
        self.candidates.add(&support)?;
        let stopped = self.optimise(run);
        if !has_potentials {
            self.centre = self.network.potentials(&self.centre).balanced(self.prepared);
            self.tighten_centre()?;
        }
        Ok(stopped)
    }

    /// Adds the cheapest few pairs of each row, and sizes the box to them.
    fn gather_candidates(&mut self) -> Result<()> {
        const PAIRS_PER_ROW: usize = 10;
        // A heavy row must reach as many columns as it fills.
        let n = self.prepared.b().len() as f64;
        let allowances: Vec<usize> =
            self.prepared.a().iter().map(|a| (2.0 * a * n) as usize).collect();
        let request = Price::pairs(&self.centre.g).limit(PAIRS_PER_ROW).allowing(&allowances);
        let cheapest =
            self.sweeps.price(&request.resolution(16.0 * self.centre.noise(self.prepared)))?.pairs;
        self.radius.span(&cheapest, &self.centre);
        self.candidates.add(&cheapest).map(drop)
    }

    /// Solves the problem on the candidates, from the last basis, unless a limit comes first.
    fn pivot(&mut self, run: &mut Run) -> Option<Status> {
        self.network.pose(self.candidates.pairs(), &self.centre, self.radius.value());
        self.network.tolerate(self.leniency * self.centre.noise(self.prepared));
        self.optimise(run)
    }

    fn optimise(&mut self, run: &mut Run) -> Option<Status> {
        const PIVOTS_BETWEEN_CHECKS: u64 = 4096;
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
        let basis = self.network.potentials(&self.centre).balanced(self.prepared);
        let noise = basis.noise(self.prepared);
        let ceilings: Vec<f64> = basis
            .f
            .iter()
            .map(|f| f - 2.0 * f64::EPSILON * f.abs() - noise * (1.0 + 2.0 * self.leniency))
            .collect();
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
