//! The plan of a staircase, between the points in the order that they came in.

use ot_core::toolkit::SparseMatrix;

use crate::order::large;
use crate::staircase::Line;

/// Nearly every row has at most this many entries, and is sorted by counting, without a branch.
const SHORT: usize = 8;

/// The plan between the sorted points.
struct Staircase {
    /// Where each source's entries start.
    starts: Vec<u32>,
    columns: Vec<u32>,
    masses: Vec<f64>,
}

impl Line {
    pub(crate) fn plan(&self) -> SparseMatrix {
        let stairs = Staircase::new(self);
        let (m, rows) = (self.sources.len(), self.sources.indices());
        let len = stairs.starts[m] as usize;
        let (mut starts, mut columns, mut masses): (Vec<usize>, _, _) =
            (large(m + 1), large(len), large(len));
        let indices = self.targets.indices();
        let target = |j: u32| indices[j as usize];
        if stairs.starts.iter().copied().eq(0..=m as u32) {
            starts.iter_mut().zip(0..).for_each(|(start, i)| *start = i);
            rows.iter().zip(&stairs.columns).for_each(|(&i, &j)| columns[i as usize] = target(j));
            rows.iter().zip(&stairs.masses).for_each(|(&i, &mass)| masses[i as usize] = mass);
            return SparseMatrix::compressed(self.targets.len(), starts, columns, masses);
        }
        rows.iter()
            .zip(stairs.starts.windows(2))
            .for_each(|(&i, span)| starts[i as usize + 1] = (span[1] - span[0]) as usize);
        (0..m).for_each(|i| starts[i + 1] += starts[i]);
        // Each loop that leaps through memory does nothing else, so that many of its loads are in flight.
        let (mut firsts, mut places): (Vec<u32>, Vec<u32>) = (large(m), large(len));
        firsts.iter_mut().zip(&rows).for_each(|(first, &i)| *first = starts[i as usize] as u32);
        let mut keys = large(len + SHORT);
        keys.iter_mut().zip(&stairs.columns[..len]).for_each(|(key, &j)| *key = target(j));
        for ((i, ..), k) in stairs.entries().zip(0..) {
            let (start, end) = (stairs.starts[i] as usize, stairs.starts[i + 1] as usize);
            if end - start <= SHORT {
                let row = keys[start..][..SHORT].iter().zip(0..SHORT as u32);
                let is_before =
                    |(&key, rank): (&u32, u32)| (rank < (end - start) as u32) & (key < keys[k]);
                places[k] = firsts[i] + row.map(|entry| u32::from(is_before(entry))).sum::<u32>();
            } else if k == start {
                let mut order: Vec<usize> = (start..end).collect();
                order.sort_unstable_by_key(|&k| keys[k]);
                order.into_iter().zip(firsts[i]..).for_each(|(k, place)| places[k] = place);
            }
        }
        places.iter().zip(keys).for_each(|(&place, key)| columns[place as usize] = key);
        places.iter().zip(&stairs.masses).for_each(|(&place, &mass)| masses[place as usize] = mass);
        SparseMatrix::compressed(self.targets.len(), starts, columns, masses)
    }
}

impl Staircase {
    fn new(line: &Line) -> Self {
        let (m, most) = (line.sources.len(), line.sources.len() + line.targets.len());
        let (mut starts, mut columns, mut masses, mut len) =
            (large(m + 1), large(most), large(most), 0);
        line.walk(|step| {
            (columns[len], masses[len]) = (step.j as u32, step.mass);
            len += usize::from(step.mass > 0.0);
            starts[step.i + 1] = len as u32;
        });
        Self { starts, columns, masses }
    }

    /// Each (source, target, mass), in order.
    #[inline(always)]
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let (len, mut i) = (self.starts[self.starts.len() - 1] as usize, 0);
        (0..len).map(move |k| {
            i += usize::from(self.starts[i + 1] as usize <= k);
            while self.starts[i + 1] as usize <= k {
                i += 1;
            }
            (i, self.columns[k] as usize, self.masses[k])
        })
    }
}
