//! Sums over vectors.

/// A sum whose error does not grow with the number of terms.
#[derive(Clone, Debug, Default)]
pub struct RunningSum {
    sum: f64,
    lost: f64,
}

impl RunningSum {
    /// Adds a term.
    #[inline]
    pub fn add(&mut self, term: f64) {
        // Knuth's two-sum finds the rounding error without a branch.
        let next = self.sum + term;
        let taken = next - self.sum;
        self.lost += (self.sum - (next - taken)) + (term - taken);
        self.sum = next;
    }

    /// Whether the sum is below zero. This seldom waits for the rounding errors to be added up.
    #[inline]
    pub fn is_negative(&self) -> bool {
        #[cold]
        #[inline(never)]
        fn exactly(sum: f64, lost: f64) -> bool {
            sum + lost < 0.0
        }
        if self.sum.abs() > self.lost.abs() { self.sum < 0.0 } else { exactly(self.sum, self.lost) }
    }

    /// The sum so far.
    #[inline]
    pub fn value(&self) -> f64 {
        if self.sum.is_finite() { self.sum + self.lost } else { self.sum }
    }
}

/// The [`RunningSum`] of all the terms.
pub fn accurate_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = RunningSum::default();
    terms.into_iter().for_each(|term| sum.add(term));
    sum.value()
}

/// ⟨x, y⟩, summed accurately.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    accurate_sum(x.iter().zip(y).map(|(x, y)| x * y))
}

/// ‖x − y‖₁.
pub fn l1_distance(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| (x - y).abs()).sum()
}
