//! A [`SplitState`] on a device, for the length of one request: `recursion.cu`.

use ot_core::Result;
use ot_core::internal::check;
use ot_core::sweep::SplitState;

use crate::bands::Bands;
use crate::driver::{Address, Argument, Buffer, Grid, Packed, Stream};

pub(crate) struct Recursion {
    /// Where a sweep leaves its sums.
    pub(crate) bands: Bands,
    /// The weights, the shifts, the lagged sums and the sums, and then two measures. The host wants
    /// the last three, and reads them in one copy.
    vectors: Buffer<f64>,
    common_parts: Buffer<f64>,
    /// m + n.
    lines: usize,
    has_updated: bool,
}

impl Recursion {
    pub(crate) fn upload(
        stream: &Stream,
        shape: (usize, usize),
        state: &SplitState,
    ) -> Result<Self> {
        check::split_state(shape, state)?;
        let (lines, mut known) = (shape.0 + shape.1, Vec::new());
        for (rows, columns) in [state.weights(), state.shifts(), state.lagged()] {
            known.extend(rows.iter().chain(columns));
        }
        let mut vectors = stream.scratch(4 * lines + 2)?;
        stream.write(&mut vectors, 0, &known)?;
        let common_parts = stream.scratch(Grid::of_threads(lines).0)?;
        Ok(Self {
            bands: Bands::new(stream, shape)?,
            vectors,
            common_parts,
            lines,
            has_updated: false,
        })
    }

    pub(crate) fn shifts(&self) -> Address {
        self.vectors.at(self.lines)
    }

    /// Room for two numbers, which [`finish`](Self::finish) returns.
    pub(crate) fn measures(&self) -> Address {
        self.vectors.at(4 * self.lines)
    }

    /// Takes in the sums of a sweep, and sets the shifts for the next.
    pub(crate) fn update(&mut self, stream: &Stream) -> Result<()> {
        self.has_updated = true;
        self.launch(stream, "take_sums")?;
        self.launch(stream, "update_shifts")
    }

    /// Brings `state` up to date with the last sweep, and returns whatever the measures hold.
    pub(crate) fn finish(self, stream: &Stream, state: &mut SplitState) -> Result<[f64; 2]> {
        self.launch(stream, "take_sums")?;
        let (lines, m) = (self.lines, state.weights().0.len());
        let results = stream.read(&self.vectors, 2 * lines..4 * lines + 2)?;
        let (lagged, sums) = (&results[..lines], &results[lines..2 * lines]);
        if self.has_updated {
            // All that lasts of an update is its fall in the lagged sums. So the updates on the
            // device act on the state as one would whose residuals are their total.
            let [weights, before] = [state.weights(), state.lagged()].map(|(p, q)| [p, q].concat());
            let total: Vec<f64> =
                (0..lines).map(|k| weights[k] + (before[k] - lagged[k])).collect();
            state.update(&total[..m], &total[m..]);
        }
        state.update(&sums[..m], &sums[m..]);
        Ok([results[2 * lines], results[2 * lines + 1]])
    }

    fn launch(&self, stream: &Stream, kernel: &str) -> Result<()> {
        // SAFETY: each vector has an item for each line of the bands, and each block has a part.
        unsafe { stream.launch(kernel, Grid::of_threads(self.lines), &[self]) }
    }
}

impl Argument for Recursion {
    fn pack(&self, to: &mut Packed) {
        self.bands.pack(to);
        (0..4).for_each(|k| self.vectors.at(k * self.lines).pack(to));
        self.common_parts.pack(to);
    }
}
