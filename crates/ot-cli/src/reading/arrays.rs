//! Reading several arrays whose shapes must agree and fit, with the shapes checked first.

use std::path::Path;

use anyhow::{Context, Result};
use ot_io::ndarray::{Array2, ArrayD};

use super::{Reading, can_reread};

impl Reading {
    /// The rows and columns of a file, if they are known without reading its numbers.
    pub(crate) fn declared_sides(&self, path: &Path) -> Option<(usize, usize)> {
        match self.declared_shape(path, false)?[..] {
            [rows] => Some((rows, 1)),
            [rows, columns] => Some((rows, columns)),
            _ => None,
        }
    }

    fn declared_shape(&self, path: &Path, is_grid: bool) -> Option<Vec<usize>> {
        can_reread(path).then(|| self.reader(path, true).declared_shape(path, is_grid)).flatten()
    }

    /// Reads two matrices, if `check` accepts their rows and columns.
    pub(crate) fn matrices(
        &self,
        paths: [&Path; 2],
        check: impl FnOnce(&[(usize, usize)]) -> Result<()>,
    ) -> Result<[Array2<f64>; 2]> {
        let declared = |path: &Path| self.declared_sides(path);
        let both = read_checked(&paths, declared, |path| self.matrix(path), Array2::dim, check)?;
        both.try_into().ok().context("two matrices were expected")
    }

    /// Reads grids, if `check` accepts their shapes. A pipe shows its header only once, so that is
    /// held to `check` alone, before the others are known.
    pub(crate) fn grids(
        &self,
        paths: &[&Path],
        check: impl Fn(&[Vec<usize>]) -> Result<()>,
    ) -> Result<Vec<ArrayD<f64>>> {
        let screen = |shape: &[usize]| check(&[shape.to_vec()]).map_err(|it| it.to_string());
        let read =
            |path: &Path| self.table(path, |reader, path| reader.screened_grid(path, screen));
        let declared = |path: &Path| self.declared_shape(path, true);
        read_checked(paths, declared, read, |grid| grid.shape().to_vec(), &check)
    }
}

/// Reads the files that declare no shape, checks all the shapes, and only then reads the others.
fn read_checked<A, S>(
    paths: &[&Path],
    declared: impl Fn(&Path) -> Option<S>,
    read: impl Fn(&Path) -> Result<A>,
    shape_of: impl Fn(&A) -> S,
    check: impl FnOnce(&[S]) -> Result<()>,
) -> Result<Vec<A>> {
    let measure = |path: &&Path| match declared(path) {
        Some(shape) => Ok((shape, None)),
        None => read(path).map(|array| (shape_of(&array), Some(array))),
    };
    let (shapes, arrays): (Vec<_>, Vec<_>) = paths.iter().map(measure).collect::<Result<_>>()?;
    check(&shapes)?;
    paths.iter().zip(arrays).map(|(path, array)| array.map_or_else(|| read(path), Ok)).collect()
}
