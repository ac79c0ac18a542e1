//! Colour transfer, with [`Auto`] as its solver unless another is named.

use ot_core::ndarray::{ArrayViewMut2, AsArray, Ix2};
use ot_core::{Configure, Options, Penalty, Precision, Real, Result, Solution, Solver, Unbalanced};

use crate::Auto;

/// Gives one picture the colours of another. [`ot_color::ColorTransfer`] describes the method, and
/// each of these settings.
#[derive(Clone, Debug)]
pub struct ColorTransfer<S = Auto>(ot_color::ColorTransfer<S>);

impl ColorTransfer {
    /// Transfer by [`Auto`].
    pub fn new() -> Self {
        Self::with_solver(Auto::new())
    }
}

impl Default for ColorTransfer {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Solver<Unbalanced> + Configure + Clone> ColorTransfer<S> {
    /// Transfer by another solver.
    pub fn with_solver(solver: S) -> Self {
        Self(ot_color::ColorTransfer::with_solver(solver))
    }

    /// Sets the entropic weight.
    #[must_use]
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self(self.0.epsilon(epsilon))
    }

    /// Sets the image's penalty and the palette's.
    #[must_use]
    pub fn penalties(self, penalties: (Penalty, Penalty)) -> Self {
        Self(self.0.penalties(penalties))
    }

    /// Sets the precision to solve in.
    #[must_use]
    pub fn precision(self, precision: Precision) -> Self {
        Self(self.0.precision(precision))
    }

    /// Solves between all the distinct colours, in place of histograms.
    #[must_use]
    pub fn every_pixel(self, uses_every_pixel: bool) -> Self {
        Self(self.0.every_pixel(uses_every_pixel))
    }

    /// Recolours `image`, one pixel to a row, and returns the solution between the colours.
    pub fn recolor<'p, T: Real>(
        &self,
        image: impl Into<ArrayViewMut2<'p, T>>,
        palette: impl AsArray<'p, T, Ix2>,
    ) -> Result<Solution<'static>> {
        self.0.recolor(image, palette)
    }
}

impl<S: Configure> Configure for ColorTransfer<S> {
    fn options_mut(&mut self) -> &mut Options {
        self.0.options_mut()
    }
}
