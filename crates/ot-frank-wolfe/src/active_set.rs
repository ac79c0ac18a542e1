//! A quadratic model of the objective over the mixtures of some plans.
//!
//! For a quadratic ℓ and shares λ that sum to one, ℓ(Σ λₐ Pₐ) = Σ λₐ ℓ(Pₐ) − ½ Σ λₐ λ_b Bₐ_b, where
//! Bₐ_b = ℓ(Pₐ) − ℓ(P_b) − ⟨∇ℓ(P_b), Pₐ − P_b⟩ is the Bregman divergence, and symmetric. So each
//! new plan's gradient completes the model, and no old one need be kept.

use ot_core::internal::{accurate_sum, dot};
use ot_core::toolkit::{CostReader, Linearization, SparseMatrix};

pub(crate) struct ActiveSet {
    atoms: Vec<Atom>,
}

struct Atom {
    plan: SparseMatrix,
    value: f64,
    share: f64,
    /// Its row of B.
    divergences: Vec<f64>,
}

impl ActiveSet {
    pub(crate) fn new(point: &Linearization) -> Self {
        let plan = point.plan().clone();
        Self {
            atoms: vec![Atom { plan, value: point.value(), share: 1.0, divergences: vec![0.0] }],
        }
    }

    /// Whether the model has grown too large to be worth its upkeep, or for the bytes `available`.
    pub(crate) fn is_full(&self, available: u64) -> bool {
        const MOST_ATOMS: usize = 500;
        // Mixing the plans lists every entry once more.
        let entries: usize = self.atoms.iter().map(|atom| atom.plan.len()).sum();
        self.atoms.len() >= MOST_ATOMS
            || (4 * entries * SparseMatrix::ENTRY_BYTES) as u64 > available
    }

    /// Adds an atom and descends the model. Returns the mixture that it ends on, unless that is
    /// the new atom alone, and the value that the model expects there.
    pub(crate) fn extend(&mut self, new: &Linearization) -> (Option<SparseMatrix>, f64) {
        let (mut gradient, mut divergences) = (CostReader::new(new.tangent().cost()), Vec::new());
        for atom in &mut self.atoms {
            let slope = accurate_sum(atom.plan.entries().map(|(i, j, x)| x * gradient.entry(i, j)));
            let curvature = atom.value - new.value() - (slope - new.slope());
            atom.divergences.push(curvature);
            divergences.push(curvature);
        }
        divergences.push(0.0);
        self.atoms.push(Atom {
            plan: new.plan().clone(),
            value: new.value(),
            share: 0.0,
            divergences,
        });

        let shares = self.descend();
        let terms = self.atoms.iter().map(|c| c.value - dot(&c.divergences, &shares) / 2.0);
        let expected = dot(&terms.collect::<Vec<_>>(), &shares);
        for (atom, &share) in self.atoms.iter_mut().zip(&shares) {
            let mut kept = shares.iter().map(|&share| share > 0.0);
            atom.divergences.retain(|_| kept.next() == Some(true));
            atom.share = share;
        }
        self.atoms.retain(|atom| atom.share > 0.0);
        let is_new_alone = self.atoms.len() == 1 && shares.last() > Some(&0.0);
        let parts = self.atoms.iter().map(|atom| (atom.share, &atom.plan));
        ((!is_new_alone).then(|| mixture(parts)), expected)
    }

    /// Moves shares from the steepest atom in use to the least steep, as far as pays each time.
    fn descend(&self) -> Vec<f64> {
        const MOVES_PER_ATOM: usize = 10;
        let atoms = &self.atoms;
        let mut shares: Vec<f64> = atoms.iter().map(|atom| atom.share).collect();
        let mut slopes: Vec<f64> =
            atoms.iter().map(|c| c.value - dot(&c.divergences, &shares)).collect();
        for _ in 0..MOVES_PER_ATOM * atoms.len() {
            let by_slope = |p: &usize, q: &usize| slopes[*p].total_cmp(&slopes[*q]);
            let from = (0..atoms.len()).filter(|&k| shares[k] > 0.0).max_by(by_slope);
            let Some((from, to)) = from.zip((0..atoms.len()).min_by(by_slope)) else { break };
            let (fall, curvature) = (slopes[from] - slopes[to], atoms[from].divergences[to]);
            if fall <= 0.0 {
                break;
            }
            let moved = if curvature > 0.0 {
                shares[from].min(fall / (2.0 * curvature))
            } else {
                shares[from]
            };
            (shares[from], shares[to]) = (shares[from] - moved, shares[to] + moved);
            for (slope, atom) in slopes.iter_mut().zip(atoms) {
                *slope -= moved * (atom.divergences[to] - atom.divergences[from]);
            }
        }
        // Moving a share rounds their sum.
        let total: f64 = shares.iter().sum();
        shares.iter().map(|share| share / total).collect()
    }
}

/// Σ share · plan.
pub(crate) fn mixture<'p>(
    parts: impl IntoIterator<Item = (f64, &'p SparseMatrix)>,
) -> SparseMatrix {
    let (mut shape, mut entries) = ((0, 0), Vec::new());
    for (share, plan) in parts.into_iter().filter(|part| part.0 > 0.0) {
        shape = plan.shape();
        entries.extend(plan.entries().map(|(i, j, mass)| (i, j, share * mass)));
    }
    SparseMatrix::from_entries(shape, entries)
}
