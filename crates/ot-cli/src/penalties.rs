//! The flags that let mass change.

use clap::{Args, ValueEnum};
use ot_solve::front::Mass;
use ot_solve::ot_core::Penalty;

use crate::usage::Offering;

#[derive(Args)]
pub(crate) struct Penalties {
    /// Let mass be created and destroyed, at a penalty of this weight ρ in units of cost. Two
    /// values are for the source and the target; `inf` keeps a side exact.
    #[arg(long, value_name = "R[,R2]", value_parser = weights, allow_hyphen_values = true)]
    pub(crate) unbalanced: Option<[f64; 2]>,
    /// The penalty of --unbalanced: Kullback–Leibler, χ², squared L2 or total variation, for both sides or for each [default: kl]
    #[arg(long, value_name = "kl|chi2|l2|tv[,…]", hide_possible_values = true)]
    #[arg(value_parser = Offering(kinds, &["kl", "chi2", "l2", "tv"]))]
    penalty: Option<[Kind; 2]>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    Kl,
    Chi2,
    L2,
    Tv,
}

impl Penalties {
    /// The source's and the target's, if `--unbalanced` is given.
    pub(crate) fn given(&self) -> Option<(Penalty, Penalty)> {
        self.unbalanced.map(|weights| self.weighing(weights))
    }

    /// The same, or else penalties of weight `rho`.
    pub(crate) fn or(&self, rho: f64) -> (Penalty, Penalty) {
        self.weighing(self.unbalanced.unwrap_or([rho; 2]))
    }

    fn weighing(&self, weights: [f64; 2]) -> (Penalty, Penalty) {
        let penalty = |side: usize| match self.penalty.map_or(Kind::Kl, |kinds| kinds[side]) {
            Kind::Kl => Penalty::kl(weights[side]),
            Kind::Chi2 => Penalty::chi_squared(weights[side]),
            Kind::L2 => Penalty::l2(weights[side]),
            Kind::Tv => Penalty::total_variation(weights[side]),
        };
        (penalty(0), penalty(1))
    }
}

pub(crate) fn mass(text: &str) -> Result<Mass, &'static str> {
    if text == "max" {
        Ok(Mass(None))
    } else {
        text.parse().map(|mass| Mass(Some(mass))).or(Err("expected a mass, or max"))
    }
}

pub(crate) fn weights(text: &str) -> Result<[f64; 2], &'static str> {
    each_side(text, |text| text.parse().ok()).ok_or("expected a number or inf, or two with a comma")
}

fn kinds(text: &str) -> Result<[Kind; 2], &'static str> {
    each_side(text, |text| Kind::from_str(text, true).ok())
        .ok_or("expected kl, chi2, l2 or tv, or two of them with a comma")
}

/// One value for both sides, or one for each.
fn each_side<T>(text: &str, parse: impl Fn(&str) -> Option<T>) -> Option<[T; 2]> {
    let (source, target) = text.split_once(',').unwrap_or((text, text));
    Some([parse(source.trim())?, parse(target.trim())?])
}
