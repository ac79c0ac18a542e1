//! The flags that give the two measures their weights.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use ot_solve::front::{normalized, uniform};
use ot_solve::ndarray::Array1;

use crate::reading::{Listing, Reading};

#[derive(Args)]
pub(crate) struct Weights {
    /// The weight of each source [default: uniform, with mass 1]
    #[arg(long, value_name = "FILE")]
    source_weights: Option<PathBuf>,
    /// The weight of each target [default: uniform, with mass 1]
    #[arg(long, value_name = "FILE")]
    target_weights: Option<PathBuf>,
    /// Scale both weight vectors to mass 1
    #[arg(long)]
    normalize: bool,
}

impl Weights {
    /// The source's file, and the target's.
    pub(crate) fn files(&self) -> [Option<PathBuf>; 2] {
        [self.source_weights.clone(), self.target_weights.clone()]
    }

    /// `listings` gives the names of the sources and of the targets, if those are needed.
    pub(crate) fn read(
        &self,
        reading: &Reading,
        (m, n): (usize, usize),
        listings: impl Fn() -> [Listing; 2],
    ) -> Result<[Array1<f64>; 2]> {
        let read = |side: usize, len| match &self.files()[side] {
            Some(path) => reading.weights(path, len, &listings()[side]),
            None => Ok(uniform(len)?),
        };
        Ok(self.scaled([read(0, m)?, read(1, n)?]))
    }

    /// Normalises `weights` if that was asked for.
    pub(crate) fn scaled(&self, weights: [Array1<f64>; 2]) -> [Array1<f64>; 2] {
        if self.normalize { weights.map(normalized) } else { weights }
    }
}
