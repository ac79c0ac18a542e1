//! Sorting weighted points.

/// One measure, by ascending position.
pub(crate) struct Sorted {
    pub(crate) positions: Vec<f64>,
    /// A single one, if all are equal.
    weights: Vec<f64>,
    /// Where each point was before.
    pub(crate) indices: Vec<u32>,
}

impl Sorted {
    /// Plain numbers sort fastest, so each point becomes one: its place in the range, roughly, and
    /// then its index. Only points that this cannot tell apart are compared in full.
    pub(crate) fn new(positions: &[f64], weights: &[f64]) -> Self {
        let (low, high) = positions.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| {
            (if x < low { x } else { low }, if x > high { x } else { high })
        });
        let scale = (f64::from(u32::MAX) / (high - low)).min(f64::MAX);
        let mut keys: Vec<u64> = large(positions.len());
        for ((key, x), index) in keys.iter_mut().zip(positions).zip(0..) {
            *key = u64::from(((x - low) * scale) as u32) << 32 | index;
        }
        keys.sort_unstable();
        let mut indices: Vec<u32> = large(keys.len());
        indices.iter_mut().zip(&keys).for_each(|(index, key)| *index = *key as u32);
        let mut start = 0;
        for run in keys.chunk_by(|p, q| p >> 32 == q >> 32) {
            if run.len() > 1 {
                indices[start..][..run.len()]
                    .sort_by(|&p, &q| positions[p as usize].total_cmp(&positions[q as usize]));
            }
            start += run.len();
        }
        let is_level = weights.iter().all(|&weight| weight == weights[0]);
        let weights = if is_level { vec![weights[0]] } else { gathered(weights, &indices) };
        // This reuses the keys' memory.
        let positions =
            keys.into_iter().zip(&indices).map(|(_, &index)| positions[index as usize]).collect();
        Self { positions, weights, indices }
    }

    pub(crate) fn len(&self) -> usize {
        self.positions.len()
    }

    #[inline(always)]
    pub(crate) fn weight(&self, k: usize) -> f64 {
        self.weights[k.min(self.weights.len() - 1)]
    }

    pub(crate) fn is_level(&self) -> bool {
        self.weights.len() == 1
    }

    /// One value for each sorted point, in the order that the points came in.
    pub(crate) fn unsorted(&self, values: &[f64]) -> Vec<f64> {
        let mut unsorted = large(values.len());
        self.indices
            .iter()
            .zip(values)
            .for_each(|(&index, value)| unsorted[index as usize] = *value);
        unsorted
    }
}

fn gathered(values: &[f64], indices: &[u32]) -> Vec<f64> {
    let mut gathered = large(indices.len());
    gathered.iter_mut().zip(indices).for_each(|(to, &index)| *to = values[index as usize]);
    gathered
}

/// Zeros on huge pages, since faults on small ones would take as long as the sort.
pub(crate) fn large<T: Clone + Default>(len: usize) -> Vec<T> {
    ot_cpu::zeroed("the sorted points", len).unwrap_or_else(|_| vec![T::default(); len])
}
