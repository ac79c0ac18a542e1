//! The many measures of `ot pairwise`, each read and prepared once.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use ot_solve::front::normalized;
use ot_solve::ndarray::{Array1, Array2};
use ot_solve::ot_core::sweep::Layout;
use ot_solve::ot_core::toolkit::CostReader;
use ot_solve::ot_core::{Cost, Error, Metric};
use ot_solve::ot_problems::Space;

use crate::inputs::{explain_in, matrix_cost, read_grids};
use crate::memory::Memory;
use crate::reading::Reading;
use crate::spaces::{Form, Relation};

#[derive(Args)]
pub(crate) struct Files {
    /// Clouds with a point per row, or what --grid or --input says
    #[arg(value_name = "FILE", required_unless_present = "histograms")]
    files: Vec<PathBuf>,
    /// A second set, for the columns. With --histograms, tables like H
    #[arg(long, value_name = "FILE", num_args = 1..)]
    against: Vec<PathBuf>,
    /// The files are histograms or images on one grid with unit spacing; each is scaled to mass 1
    /// unless the problem is unbalanced
    #[arg(long)]
    grid: bool,
    /// A table with a histogram in each row, in place of the files
    #[arg(long, value_name = "H", requires = "cost", conflicts_with_all = ["files", "grid", "metric"])]
    histograms: Option<PathBuf>,
    /// The cost between the bins of --histograms; `inf` forbids a pair
    #[arg(long, value_name = "C", requires = "histograms")]
    cost: Option<PathBuf>,
    /// Scale each histogram to mass 1
    #[arg(long)]
    normalize: bool,
}

/// The rows' measures and then, if there is a second set, the columns'.
pub(crate) struct Collection<T> {
    /// One that could not be read or built fails only its own pairs.
    members: Vec<(String, ot_solve::Result<T>)>,
    rows: usize,
}

/// The measures of a linear problem.
pub(crate) enum Measures {
    Clouds(Collection<Array2<f64>>, Metric),
    Histograms(Collection<Array1<f64>>, Cost<'static>),
}

impl<T> Collection<T> {
    pub(crate) fn is_one_set(&self) -> bool {
        self.rows == self.members.len()
    }

    /// The names of the rows, and of the columns.
    pub(crate) fn names(&self) -> [Vec<String>; 2] {
        let names =
            |members: &[(String, _)]| members.iter().map(|member| member.0.clone()).collect();
        [names(&self.members[..self.rows]), names(&self.members[self.first_column()..])]
    }

    pub(crate) fn pair(&self, i: usize, j: usize) -> ot_solve::Result<(&T, &T)> {
        let member = |k: usize| self.members[k].1.as_ref().map_err(Clone::clone);
        Ok((member(i)?, member(self.first_column() + j)?))
    }

    fn first_column(&self) -> usize {
        if self.is_one_set() { 0 } else { self.rows }
    }
}

impl Files {
    fn paths(&self) -> Vec<&Path> {
        let all = self.files.iter().chain(&self.histograms).chain(&self.against);
        all.map(PathBuf::as_path).collect()
    }

    /// Reads each file. One that is not there is a slip, and ends the command before any work.
    fn each<T>(&self, mut read: impl FnMut(&Path) -> Result<T>) -> Result<Collection<T>> {
        let mut members = Vec::new();
        for path in self.paths() {
            let member = match read(path) {
                Err(error) if !path.exists() => return Err(error),
                outcome => outcome.map_err(|error| Error::input(format!("{error:#}"))),
            };
            members.push((path.display().to_string(), member));
        }
        Ok(Collection { members, rows: self.files.len() })
    }

    /// Returns the memory that the spaces leave, too.
    pub(crate) fn spaces(
        &self,
        reading: &Reading,
        (form, relation): (&Form, Relation),
        mut memory: Memory,
    ) -> Result<(Collection<Space>, Memory)> {
        let spaces = self.each(|path| {
            let contents = form.read(reading, path)?;
            memory = form.check_size(path, &contents, relation, memory)?;
            form.space(&contents, relation)
                .map_err(|error| explain_in(&[Some(path.to_owned())], &error, ""))
        })?;
        Ok((spaces, memory))
    }

    pub(crate) fn measures(
        &self,
        reading: &Reading,
        metric: Metric,
        is_balanced: bool,
        memory: Memory,
    ) -> Result<Measures> {
        let is_scaled = self.normalize || (self.grid && is_balanced);
        let weights = |row: Array1<f64>| Ok(if is_scaled { normalized(row) } else { row });
        let (mut members, mut rows, paths) = (Vec::new(), self.files.len(), self.paths());
        let cost = if let Some(path) = &self.cost {
            let cost = matrix_cost(reading.table(path, |reader, path| reader.cost(path))?);
            let cost =
                cost.map_err(|error| explain_in(std::slice::from_ref(&self.cost), &error, ""))?;
            for (k, table) in paths.iter().enumerate() {
                let (histograms, (m, n), name) =
                    (reading.matrix(table)?, cost.shape(), table.display());
                let (bins, fits) = (histograms.ncols(), |bins| {
                    if k > 0 { bins == n } else { bins == m && (m == n || paths.len() > 1) }
                });
                ensure!(
                    fits(bins),
                    "{name}: each row has {bins} bins, but the cost in {} is {m} × {n}",
                    path.display()
                );
                let named = histograms.rows().into_iter().enumerate();
                members.extend(
                    named.map(|(row, bins)| (format!("{name}[{row}]"), weights(bins.to_owned()))),
                );
                rows = if k == 0 { members.len() } else { rows };
            }
            cost
        } else if self.grid {
            let (shape, grids) = read_grids(reading, &paths, memory)?;
            let named = paths.iter().zip(grids.rows());
            members.extend(
                named.map(|(path, cells)| (path.display().to_string(), weights(cells.to_owned()))),
            );
            Cost::grid(&shape, metric)?
        } else {
            let clouds = self.each(|path| {
                reading.columns(paths[0]).check_same_order(&reading.columns(path))?;
                reading.matrix(path)
            });
            return Ok(Measures::Clouds(clouds?, metric));
        };
        Ok(Measures::Histograms(Collection { members, rows }, cost))
    }
}

impl Measures {
    pub(crate) fn names(&self) -> [Vec<String>; 2] {
        match self {
            Self::Clouds(clouds, _) => clouds.names(),
            Self::Histograms(histograms, _) => histograms.names(),
        }
    }

    /// Whether the pairs (i, j) and (j, i) have the same cost, transposed.
    pub(crate) fn is_symmetric(&self) -> bool {
        match self {
            Self::Clouds(clouds, _) => clouds.is_one_set(),
            Self::Histograms(histograms, cost) => {
                let (mut reader, mut mirror) = (CostReader::new(cost), CostReader::new(cost));
                let mut is_mirrored = |i| {
                    let mut holds = true;
                    reader.allowed(i, |j, entry| holds &= mirror.entry(j, i) == entry);
                    holds
                };
                histograms.is_one_set()
                    && (matches!(cost.layout(), Layout::Points(_))
                        || (0..cost.shape().0).all(&mut is_mirrored))
            }
        }
    }

    /// The cost of a pair, and its two weights.
    pub(crate) fn pair(
        &self,
        i: usize,
        j: usize,
    ) -> ot_solve::Result<(Cost<'static>, [Array1<f64>; 2])> {
        match self {
            Self::Clouds(clouds, metric) => {
                let (x, y) = clouds.pair(i, j)?;
                let uniform = |len| Array1::from_elem(len, 1.0 / len as f64);
                Ok((Cost::points(x, y, *metric)?, [x.nrows(), y.nrows()].map(uniform)))
            }
            Self::Histograms(histograms, cost) => {
                histograms.pair(i, j).map(|(a, b)| (cost.clone(), [a.clone(), b.clone()]))
            }
        }
    }
}
