//! The flags that turn a distance into another cost.

use clap::Args;
use ot_solve::ot_core::Cost;

#[derive(Args, Clone, Copy)]
pub(crate) struct Shaping {
    /// Raise the Euclidean distance, or that of --metric cityblock, to this power of 1 or more
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    power: Option<f64>,
    /// Points of one coordinate lie on a circle of this length, as angles or times of day do
    #[arg(long, value_name = "L", allow_negative_numbers = true)]
    period: Option<f64>,
}

impl Shaping {
    pub(crate) fn has_power(&self) -> bool {
        self.power.is_some()
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.power.is_none() && self.period.is_none()
    }

    pub(crate) fn apply<'a>(&self, cost: Cost<'a>) -> ot_solve::Result<Cost<'a>> {
        let cost = self.power.map_or(Ok(cost.clone()), |power| cost.powered(power))?;
        self.period.map_or(Ok(cost.clone()), |period| cost.on_circle(period))
    }
}
