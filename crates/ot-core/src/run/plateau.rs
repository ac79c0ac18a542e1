//! Telling a slow solver from one that has stopped improving.

/// Watches an error for the point where it stops falling.
#[derive(Clone, Debug)]
pub struct Plateau {
    patience: u64,
    best: f64,
    best_at: u64,
}

impl Plateau {
    /// An error must fall to this fraction of its best to count as progress.
    const PROGRESS: f64 = 0.99;

    /// Waits `patience` iterations for progress, plus as many as it took to reach the best error.
    pub fn new(patience: u64) -> Self {
        Self { patience, best: f64::INFINITY, best_at: 0 }
    }

    /// Records the error at `iteration`, and says whether the wait is over.
    pub fn is_reached(&mut self, iteration: u64, error: f64) -> bool {
        if error < Self::PROGRESS * self.best {
            (self.best, self.best_at) = (error, iteration);
        }
        iteration > 2 * self.best_at + self.patience
    }
}
