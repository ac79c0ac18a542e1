//! Colour transfer: giving one picture the colours of another.

use ot_core::internal::{Parts, join_if, softmax_map, uninterrupted, unless_stopped};
use ot_core::ndarray::{ArrayView2, ArrayViewMut2, AsArray, Ix2};
use ot_core::toolkit::{Defaults, Run};
use ot_core::{
    Configure, Cost, Metric, Options, Penalty, Precision, Problem, Real, Result, Side, Solution,
    Solver, Unbalanced,
};
use ot_cpu::Cpu;

use crate::histogram::Histogram;
use crate::lattice::Lattice;
use crate::pixels::check;

const DEFAULTS: Defaults = Defaults::new("color-map", &Cpu::new()).interruptible();
const METRIC: Metric = Metric::SquaredEuclidean;

/// Moves each pixel's colour to its barycentric image under unbalanced transport to a palette, with
/// the squared distance between colours as the cost.
///
/// The potentials make that image a smooth function of the colour. So however coarsely the
/// transport is solved, close colours stay close and no bands appear.
#[derive(Clone, Debug)]
pub struct ColorTransfer<S> {
    solver: S,
    epsilon: f64,
    penalties: (Penalty, Penalty),
    precision: Precision,
    uses_every_pixel: bool,
}

impl<S: Solver<Unbalanced> + Configure + Clone> ColorTransfer<S> {
    /// Transfer by `solver` between histograms of up to 4096 colours, with ε = 0.005 and KL penalties
    /// of weight 1. Those suit channels that run from 0 to 1.
    pub fn with_solver(solver: S) -> Self {
        let penalties = (Penalty::kl(1.0), Penalty::kl(1.0));
        Self {
            solver,
            epsilon: 5e-3,
            penalties,
            precision: Precision::Double,
            uses_every_pixel: false,
        }
    }

    /// Sets the entropic weight. A larger one blends more of the palette into each pixel.
    #[must_use]
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, ..self }
    }

    /// Sets the image's penalty and the palette's. Strict ones reproduce the palette's proportions;
    /// under loose ones, each pixel takes the palette's nearest colours.
    #[must_use]
    pub fn penalties(self, penalties: (Penalty, Penalty)) -> Self {
        Self { penalties, ..self }
    }

    /// Sets the precision to solve in.
    #[must_use]
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Solves between all the distinct colours, in place of histograms. That suits PASGD.
    #[must_use]
    pub fn every_pixel(self, uses_every_pixel: bool) -> Self {
        Self { uses_every_pixel, ..self }
    }

    /// Recolours `image`, and returns the solution between the two sets of colours.
    ///
    /// Each row is a pixel: red, green, blue, and perhaps an opacity, which weighs the pixel and is
    /// left as it is.
    pub fn recolor<'p, T: Real>(
        &self,
        image: impl Into<ArrayViewMut2<'p, T>>,
        palette: impl AsArray<'p, T, Ix2>,
    ) -> Result<Solution<'static>> {
        let (image, palette): (ArrayViewMut2<T>, ArrayView2<T>) = (image.into(), palette.into());
        check(image.view(), Side::Source)?;
        check(palette, Side::Target)?;
        let options = self.solver.clone().options_mut().clone().started();
        let problem = self.problem(&options, image.view(), palette)?;
        Run::drive(DEFAULTS, &options, problem.cost(), |run| {
            let mut parts =
                Parts::from(self.solver.clone().options(run.handover()).solve(&problem)?);
            let (g, mut image) = (&parts.target_potentials, image);

            // The map bends over distances of about √ε, so neither its nodes nor the colours that
            // it averages need be much closer than that.
            let (width, palette) = (self.epsilon.sqrt(), Histogram::of_targets(&problem)?);
            let merged = self.uses_every_pixel.then(|| palette.merged(g, width / 2.0));
            let targets = merged.as_ref().map_or((&palette, &g[..]), |(targets, g)| (targets, g));
            if let Err(stopped) =
                unless_stopped(self.map(run, image.view_mut(), targets, width / 3.0))?
            {
                let (targets, g) = palette.merged(g, f64::INFINITY);
                uninterrupted(|| self.map(run, image, (&targets, &g), f64::INFINITY))?;
                parts.status = stopped;
            }
            Ok(parts.into())
        })
    }

    /// Maps the pixels through a lattice whose nodes are about `spacing` apart. If that fails, they
    /// stay as they were.
    fn map<T: Real>(
        &self,
        run: &Run,
        image: ArrayViewMut2<T>,
        (targets, g): (&Histogram, &[f64]),
        spacing: f64,
    ) -> Result<()> {
        let (colors, b) = (targets.colors.view(), targets.weights.to_vec());
        Lattice::around(image.view(), spacing).interpolate(image, |nodes| {
            softmax_map(
                run,
                &Cost::points(nodes.view(), colors, METRIC)?,
                colors,
                (g, &b),
                self.epsilon,
            )
        })
    }

    /// The histograms are not kept, since those of every pixel would add a tenth to the solve's memory.
    fn problem<T: Real>(
        &self,
        options: &Options,
        image: ArrayView2<T>,
        palette: ArrayView2<T>,
    ) -> Result<Problem<'static, Unbalanced>> {
        let both = || join_if(true, || self.histogram(image), || self.histogram(palette));
        let (sources, targets) = Run::on_threads(options, both)?;
        let cost =
            Cost::points(&sources.colors, &targets.colors, METRIC)?.with_precision(self.precision);
        Problem::unbalanced(cost, &sources.weights, &targets.weights, self.epsilon, self.penalties)
    }

    fn histogram<T: Real>(&self, pixels: ArrayView2<T>) -> Histogram {
        if self.uses_every_pixel { Histogram::distinct(pixels) } else { Histogram::coarse(pixels) }
    }
}

impl<S: Configure> Configure for ColorTransfer<S> {
    fn options_mut(&mut self) -> &mut Options {
        self.solver.options_mut()
    }
}
