//! The price sweep: `minima.cu` and `pairs.cu`.

use ot_core::Result;
use ot_core::internal::check;
use ot_core::sweep::{Price, Prices};
use ot_core::toolkit::SparseMatrix;

use crate::driver::{Address, Buffer, Fields, Grid, Stream};
use crate::fold::Fold;
use crate::list::Counted;
use crate::resident::Resident;

pub(crate) fn price(resident: &Resident, request: &Price) -> Result<Prices> {
    let (stream, cost) = (&resident.stream, resident.view::<f64>()?);
    let (m, n) = cost.shape;
    check::price((m, n), request)?;
    let (g, fold) =
        (stream.send(request.column_potentials)?, Fold::along_rows(cost, Address::NULL, m));
    let parts = stream.scratch(fold.parts())?;
    // SAFETY: there are n potentials, and room for the fold's parts.
    unsafe { stream.launch("row_minima", fold.grid(), &[&fold, &g, &parts]) }?;
    let resident_minima = join(stream, &fold, &parts)?;
    let minima = stream.read_all(&resident_minima)?;

    let limits: Vec<u32> = (0..m).map(|i| request.limit_of(i).min(n) as u32).collect();
    if limits.iter().all(|&limit| limit == 0) {
        return Ok(Prices::new(minima, SparseMatrix::from_entries((m, n), Vec::new())));
    }
    let cutoff = |(i, least): (usize, &f64)| {
        let ceiling = request.ceilings.map_or(f64::MAX, |ceilings| ceilings[i].min(f64::MAX));
        ceiling.min(least + request.margin)
    };
    let cutoffs = stream.send(&minima.iter().enumerate().map(cutoff).collect::<Vec<_>>())?;
    let (limits, counts) = (stream.send(&limits)?, stream.scratch(m)?);
    let (last_keys, grid) = (stream.scratch::<[u64; 2]>(m)?, Grid::of_warps(m));
    let candidates = Fields(&[&cost, &g, &resident_minima, &cutoffs, &request.resolution]);

    // SAFETY: `g` has an item for each column, and every other vector one for each row.
    unsafe { stream.launch("choose_pairs", grid, &[&candidates, &limits, &counts, &last_keys]) }?;
    let pairs = Counted::new(stream, "the list of candidate pairs", &counts, &resident.budget)?;
    // SAFETY: from the same candidates, this lists in each row the pairs that were counted.
    unsafe { stream.launch("list_pairs", grid, &[&candidates, &last_keys, &pairs.list]) }?;
    Ok(Prices::new(minima, pairs.read(stream, n)?))
}

pub(crate) fn column_minima(resident: &Resident, f: &[f64]) -> Result<Vec<f64>> {
    let (stream, cost) = (&resident.stream, resident.view::<f64>()?);
    let (m, n) = cost.shape;
    check::lengths(m, &[f])?;
    let offsets = stream.send(&f.iter().map(|&f| [f, 0.0]).collect::<Vec<_>>())?;
    let (zeros, fold) =
        (stream.zeros::<f64>("a vector", n)?, Fold::down_columns(cost, Address::NULL, m));
    let parts = stream.scratch(fold.parts())?;
    // SAFETY: there are n anchors and m offsets, and room for the fold's parts.
    unsafe { stream.launch("column_minima", fold.grid(), &[&fold, &zeros, &offsets, &parts]) }?;
    stream.read_all(&join(stream, &fold, &parts)?)
}

fn join(stream: &Stream, fold: &Fold, parts: &Buffer<f64>) -> Result<Buffer<f64>> {
    let (minima, grid) = (stream.scratch(fold.lines)?, Grid::of_threads(fold.lines));
    // SAFETY: these are the fold's parts, and there is room for each of its lines.
    unsafe { stream.launch("join_minima", grid, &[parts, &fold.lines, &fold.slices, &minima]) }?;
    Ok(minima)
}
