//! Looking for a relabelling that turns one space into the other.
//!
//! Where a space has symmetries, the gradient treats the symmetric points alike, and a descent ends
//! on a blend of several matchings. Colour refinement (Weisfeiler and Leman) tells points apart by
//! the colours that they are related to. Where it cannot, one pair is given a colour of its own,
//! and refinement goes on from there. A choice that refinement does not refute is never taken
//! back, so the search can miss an isomorphism of, say, strongly regular graphs.

use ot_core::internal::checkpoint;
use ot_core::ndarray::Array1;
use ot_core::sweep::Factor;
use ot_core::toolkit::SparseMatrix;

use crate::space::{squares_times, times};
use crate::{Generator, Space};

/// Sums that differ by less than this share of the largest differ by rounding.
const NOISE: f64 = 1e-10;

/// The plan of a relabelling that keeps the relations and the weights, if one is found.
pub(crate) fn isomorphism(
    (source, a): (&Space, &[f64]),
    (target, b): (&Space, &[f64]),
) -> Option<SparseMatrix> {
    let n = a.len();
    if b.len() != n || source.is_symmetric != target.is_symmetric {
        return None;
    }
    let mut search = Search::new([source, target]);
    let mut colours = Colouring { order: (0..2 * n).collect(), ends: vec![2 * n] };
    colours.split(&[a, b].concat())?;
    search.refine(&mut colours)?;
    loop {
        let partners = colours.partners();
        let mismatches = search.mismatches(&partners);
        if mismatches.iter().all(|&mismatch| mismatch == 0.0) {
            let entries = (0..n).filter(|&i| a[i] > 0.0).map(|i| (i, partners[i], a[i]));
            return Some(SparseMatrix::from_entries((n, n), entries.collect()));
        }
        // Twins can be paired in any order, so the choice is made where the pairing is most wrong.
        let open = colours.classes().filter(|class| class.len() > 2);
        let sources =
            open.flat_map(|class| class[..class.len() / 2].iter().map(move |&i| (i, class)));
        let (i, class) = sources.max_by(|p, q| mismatches[p.0].total_cmp(&mismatches[q.0]))?;
        colours = class[class.len() / 2..].iter().take_while(|_| checkpoint().is_ok()).find_map(
            |&j| {
                let (mut tried, mut marks) = (colours.clone(), vec![0.0; 2 * n]);
                (marks[i], marks[j]) = (1.0, 1.0);
                tried.split(&marks)?;
                search.refine(&mut tried).map(|()| tried)
            },
        )?;
    }
}

/// The points of both spaces, class by class. Target j is point n + j, and each class is sorted.
#[derive(Clone)]
struct Colouring {
    order: Vec<usize>,
    ends: Vec<usize>,
}

impl Colouring {
    fn classes(&self) -> impl Iterator<Item = &[usize]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.order[start..end])
    }

    /// Splits each class by `keys`. Fails if a part has more points of one space than of the other.
    fn split(&mut self, keys: &[f64]) -> Option<()> {
        let (n, noise) = (keys.len() / 2, NOISE * largest(keys));
        let (mut start, mut ends) = (0, Vec::new());
        for &end in &self.ends {
            let class = &mut self.order[start..end];
            class.sort_by(|&p, &q| keys[p].total_cmp(&keys[q]));
            for part in class.chunk_by_mut(|&p, &q| keys[q] - keys[p] <= noise) {
                part.sort_unstable();
                (2 * part.partition_point(|&point| point < n) == part.len()).then_some(())?;
                start += part.len();
                ends.push(start);
            }
        }
        self.ends = ends;
        Some(())
    }

    /// For each source, the target at the same place in its class.
    fn partners(&self) -> Vec<usize> {
        let n = self.order.len() / 2;
        let mut partners = vec![0; n];
        for (sources, targets) in self.classes().map(|class| class.split_at(class.len() / 2)) {
            sources.iter().zip(targets).for_each(|(&i, &j)| partners[i] = j - n);
        }
        partners
    }
}

struct Search<'s> {
    spaces: [&'s Space; 2],
    /// The transposes, unless the spaces are symmetric.
    transposes: Option<[Factor; 2]>,
    /// A random number for each colour, or each point.
    tokens: Vec<f64>,
    rounds_left: usize,
}

impl<'s> Search<'s> {
    fn new(spaces: [&'s Space; 2]) -> Self {
        let n = spaces[0].point_count();
        // A round on a dense space is a pass over it; this many cost about as much as a descent.
        let is_sparse = matches!(spaces[0].factor, Factor::Sparse(_));
        Self {
            spaces,
            transposes: (!spaces[0].is_symmetric)
                .then(|| spaces.map(|space| space.factor.transposed())),
            tokens: Generator::new(0).uniform(n, 1).into_iter().collect(),
            rounds_left: if is_sparse { 16 * n + 256 } else { 2 * n + 256 },
        }
    }

    /// For each point of one space, a sum over its relations that depends on the `tokens` of the
    /// other ends, and not on their order.
    fn signatures(&self, side: usize, tokens: &Array1<f64>) -> Array1<f64> {
        let (space, unit) = (self.spaces[side], self.spaces[0].scale.max(self.spaces[1].scale));
        let share = space.scale / unit.max(f64::MIN_POSITIVE);
        let mut sums = times(&space.factor, tokens.view());
        if let Some(transposes) = &self.transposes {
            sums += &times(&transposes[side], tokens.cos().view());
        }
        sums.indexed_iter_mut()
            .for_each(|(i, sum)| *sum += std::f64::consts::E * space.entry(i, i));
        sums * share + squares_times(space, &tokens.exp().to_vec()) * (share * share)
    }

    /// Splits the classes until they stay as they are.
    fn refine(&mut self, colours: &mut Colouring) -> Option<()> {
        let n = self.tokens.len();
        loop {
            self.rounds_left = self.rounds_left.checked_sub(1).filter(|_| checkpoint().is_ok())?;
            let mut tokens = [Array1::zeros(n), Array1::zeros(n)];
            for (class, &token) in colours.classes().zip(&self.tokens) {
                class.iter().for_each(|&point| tokens[point / n][point % n] = token);
            }
            let before = colours.ends.len();
            colours.split(
                &(0..2).flat_map(|side| self.signatures(side, &tokens[side])).collect::<Vec<_>>(),
            )?;
            if colours.ends.len() == before {
                return Some(());
            }
        }
    }

    /// How far each source's relations are from those of its partner, by Freivalds's test.
    fn mismatches(&self, partners: &[usize]) -> Vec<f64> {
        let mut moved = Array1::zeros(partners.len());
        partners.iter().zip(&self.tokens).for_each(|(&j, &token)| moved[j] = token);
        let (own, other) =
            (self.signatures(0, &self.tokens.clone().into()).to_vec(), self.signatures(1, &moved));
        let noise = NOISE * largest(&own);
        own.iter()
            .zip(partners)
            .map(|(own, &j)| ((own - other[j]).abs() - noise).max(0.0))
            .collect()
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |top, value| value.abs().max(top))
}
