//! The flags that choose the loss of an alignment.

use anyhow::Result;
use clap::{Args, ValueEnum};
use ot_solve::ot_core::Loss;
use ot_solve::ot_problems::{
    GramRegistration, GromovWasserstein, InfoOt, KlGromovWasserstein, Space,
};

use crate::spaces::Relation;
use crate::usage::refuse;

#[derive(Args)]
pub(crate) struct Losses {
    /// What to minimise
    #[arg(long, value_enum, default_value = "gw")]
    loss: LossName,
    /// The exponent p of --loss gw. Any but 2 suits only a few hundred points [default: 2]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    exponent: Option<f64>,
    /// The relative kernel width of --loss infoot [default: 0.5]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    bandwidth: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
#[value(rename_all = "lower")]
enum LossName {
    /// Gromov–Wasserstein: the distortion of distances, or of adjacency
    Gw,
    /// The same with the Kullback–Leibler divergence in place of the square
    Kl,
    /// Mutual information, negated; it keeps clusters together
    InfoOt,
    /// Convex registration of inner products
    Gram,
}

impl Losses {
    /// Refuses flags that do not go together, and says what the loss compares.
    pub(crate) fn relation(&self) -> Result<Relation> {
        refuse(self.exponent.is_some() && self.loss != LossName::Gw, "--exponent needs --loss gw")?;
        refuse(
            self.bandwidth.is_some() && self.loss != LossName::InfoOt,
            "--bandwidth needs --loss infoot",
        )?;
        Ok(match self.loss {
            LossName::Gw | LossName::Kl => Relation::Any,
            LossName::InfoOt => Relation::Distances,
            LossName::Gram => Relation::InnerProducts,
        })
    }

    /// Whether the loss stays the same when the two spaces change places.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.loss != LossName::Kl
    }

    pub(crate) fn between(&self, x: Space, y: Space) -> ot_solve::Result<Box<dyn Loss>> {
        Ok(match (self.loss, self.exponent, self.bandwidth) {
            (LossName::Gw, p, _) => {
                Box::new(GromovWasserstein::new(x, y).with_exponent(p.unwrap_or(2.0))?)
            }
            (LossName::Kl, ..) => Box::new(KlGromovWasserstein::new(x, y)?),
            (LossName::InfoOt, _, Some(h)) => Box::new(InfoOt::new(x, y).with_bandwidth(h)?),
            (LossName::InfoOt, ..) => Box::new(InfoOt::new(x, y)),
            (LossName::Gram, ..) => Box::new(GramRegistration::new(x, y)),
        })
    }
}
