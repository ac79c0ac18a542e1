//! The settings that tell DROT's forms apart.

use ot_core::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct Method {
    pub(crate) is_paper: bool,
    /// ρ₀, unless it adapts.
    pub(crate) fixed_penalty: Option<f64>,
    /// Whether to screen, unless the back end is to decide.
    pub(crate) screening: Option<bool>,
    /// The problem's E, for a plan of mass one; zero in exact transport.
    pub(crate) quadratic: f64,
}

impl Method {
    pub(crate) fn check(&self) -> Result<()> {
        let check = |scale| Error::check_positive("the step's scale", scale).map(drop);
        self.fixed_penalty.map_or(Ok(()), check)
    }
}
