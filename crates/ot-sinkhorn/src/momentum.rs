//! Acc-Sinkhorn's recursion: Algorithms 1 and 2 of the paper.
//!
//! | paper | here |
//! | --- | --- |
//! | x, in the hyperplane ⟨x, 1⟩ = 0 | `g − origin`, in units of cost |
//! | Sinkhorn(x) | `image` |
//! | μ and m | [`Homotopy`] |

use std::f64::consts::SQRT_2;

use ot_core::toolkit::Waypoint;
use ot_core::{Error, Result};

/// The guess μ at the strong convexity, and the steps for which it is kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Homotopy {
    pub(crate) mu: f64,
    pub(crate) steps: u64,
}

impl Homotopy {
    pub(crate) fn check(&self) -> Result<()> {
        if !(self.mu > 0.0 && self.mu < 1.0) {
            return Err(Error::parameter("μ₀", self.mu, "between 0 and 1"));
        }
        if self.steps == 0 { Err(Error::parameter("m₀", 0, "at least 1")) } else { Ok(()) }
    }

    fn alpha(&self) -> f64 {
        (2.0 * self.mu).sqrt()
    }

    fn halved(self) -> Self {
        Self { mu: self.mu / 2.0, steps: ((SQRT_2 * self.steps as f64) as u64).saturating_add(1) }
    }
}

pub(crate) struct Momentum {
    homotopy: Homotopy,
    steps_left: u64,
    steps_taken: u64,
    origin: Vec<f64>,
    /// Empty until the first step, which sets it to αx.
    w: Vec<f64>,
    /// Absent in the published form.
    safeguard: Option<Safeguard>,
}

/// The lowest value seen, and the Sinkhorn step from there, which is sure to be lower still.
struct Safeguard {
    value: f64,
    retreat: Vec<f64>,
}

impl Momentum {
    /// The published form, whose x is measured from `origin`.
    pub(crate) fn published(homotopy: Homotopy, origin: Vec<f64>) -> Self {
        Self {
            homotopy,
            steps_left: homotopy.steps,
            steps_taken: 0,
            origin,
            w: Vec::new(),
            safeguard: None,
        }
    }

    /// The form that rescales w with α, which makes it the same from any origin, and restarts.
    pub(crate) fn guarded(homotopy: Homotopy, start: &[f64]) -> Self {
        let safeguard = Some(Safeguard { value: f64::INFINITY, retreat: Vec::new() });
        Self { safeguard, ..Self::published(homotopy, start.to_vec()) }
    }

    /// Where to start at the next, smaller ε, whose problem is the less strongly convex.
    pub(crate) fn sequel(&self) -> Homotopy {
        const IDLE_STEPS: u64 = 3;
        let was_needed = self.steps_taken > IDLE_STEPS;
        if was_needed { self.homotopy.halved() } else { self.homotopy }
    }

    /// The next point to evaluate.
    pub(crate) fn step(&mut self, at: &Waypoint) -> Vec<f64> {
        if let Some(safeguard) = &mut self.safeguard {
            let value = at.value();
            if value <= safeguard.value {
                *safeguard = Safeguard { value, retreat: at.sinkhorn_step().to_vec() };
            } else if value > safeguard.value + at.uncertainty {
                safeguard.value = f64::INFINITY;
                self.w.clear();
                return std::mem::take(&mut safeguard.retreat);
            }
        }
        let (x, image) = (self.centred(at.g), self.centred(at.sinkhorn_step()));

        let alpha = self.homotopy.alpha();
        if self.w.is_empty() {
            self.w = x.iter().map(|x| alpha * x).collect();
        } else {
            for ((w, x), image) in self.w.iter_mut().zip(&x).zip(&image) {
                *w = (*w + (alpha * alpha - 2.0) * x + 2.0 * image) / (1.0 + alpha);
            }
        }

        if self.steps_left == 0 {
            self.homotopy = self.homotopy.halved();
            self.steps_left = self.homotopy.steps;
            if self.safeguard.is_some() {
                // The paper omits this, which throws the second sequence y = w/α off by √2.
                self.w.iter_mut().for_each(|w| *w /= SQRT_2);
            }
        }
        self.steps_left -= 1;
        self.steps_taken += 1;

        let alpha = self.homotopy.alpha();
        let next = self.w.iter().zip(&image).map(|(w, image)| (w + image) / (1.0 + alpha));
        next.zip(&self.origin).map(|(x, origin)| x + origin).collect()
    }

    fn centred(&self, g: &[f64]) -> Vec<f64> {
        let x = || g.iter().zip(&self.origin).map(|(g, origin)| g - origin);
        let mean = x().sum::<f64>() / g.len() as f64;
        x().map(|x| x - mean).collect()
    }
}
