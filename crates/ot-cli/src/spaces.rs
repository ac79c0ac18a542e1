//! From the two files of `ot align` to the spaces that a loss compares.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use ot_io::EdgeList;
use ot_solve::ndarray::Array2;
use ot_solve::ot_core::Metric;
use ot_solve::ot_core::internal::join_if;
use ot_solve::ot_problems::{Graph, Space};

use crate::inputs::MetricName;
use crate::memory::Memory;
use crate::reading::{Listing, Reading};
use crate::report::shape_text;
use crate::usage::refuse;

#[derive(Args)]
pub(crate) struct Spaces {
    /// The source: points, a matrix or an edge list, as --input says. `-` is standard input
    #[arg(value_name = "X")]
    source: PathBuf,
    /// The target, which need not lie in the same space
    #[arg(value_name = "Y")]
    target: PathBuf,
    #[command(flatten)]
    pub(crate) form: Form,
}

#[derive(Args)]
pub(crate) struct Form {
    /// What the files hold
    #[arg(long, value_enum, default_value = "points")]
    input: Input,
    /// The distance between two points of one cloud [default: euclidean]
    #[arg(long, value_enum)]
    pub(crate) metric: Option<MetricName>,
    /// Compare hop counts in the graph that joins each point to its K nearest others
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    knn: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Input {
    /// A point per row
    Points,
    /// Square matrices of distances or other relations, symmetric or not
    Matrices,
    /// Undirected edge lists: two node names to a line, and perhaps a weight
    Edges,
}

/// What a loss wants to know about the points of a measure.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Relation {
    /// Whatever the file gives most directly.
    Any,
    Distances,
    InnerProducts,
}

/// The contents of one file.
#[derive(PartialEq)]
pub(crate) enum Contents {
    Points(Array2<f64>),
    Matrix(Array2<f64>),
    Edges(EdgeList),
}

impl Contents {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Points(rows) | Self::Matrix(rows) => rows.nrows(),
            Self::Edges(list) => list.names().len(),
        }
    }

    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Points(rows) | Self::Matrix(rows) => shape_text(rows.shape()),
            Self::Edges(list) => format!("{} nodes with {} edges", self.len(), list.edges().len()),
        }
    }

    pub(crate) fn name(&self, point: usize) -> String {
        match self {
            Self::Edges(list) => list.names()[point].clone(),
            _ => point.to_string(),
        }
    }
}

impl Spaces {
    pub(crate) fn read(&self, reading: &Reading) -> Result<[Contents; 2]> {
        Ok([self.form.read(reading, &self.source)?, self.form.read(reading, &self.target)?])
    }

    /// What the files call the sources, and the targets.
    pub(crate) fn listings(&self, reading: &Reading, [x, y]: &[Contents; 2]) -> [Listing; 2] {
        [(x, &self.source), (y, &self.target)].map(|(contents, path)| match contents {
            Contents::Edges(list) => Listing::new(path, list.names().to_vec()),
            _ => reading.rows(path),
        })
    }

    /// Checks that the two spaces fit, before either is built. Returns the memory that they leave.
    pub(crate) fn check_sizes(
        &self,
        contents: &[Contents; 2],
        relation: Relation,
        mut memory: Memory,
    ) -> Result<Memory> {
        for (contents, path) in contents.iter().zip([&self.source, &self.target]) {
            memory = self.form.check_size(path, contents, relation, memory)?;
        }
        Ok(memory)
    }

    pub(crate) fn build(&self, [x, y]: &[Contents; 2], relation: Relation) -> Result<[Space; 2]> {
        let build = |contents, path: &Path| {
            self.form.space(contents, relation).with_context(|| path.display().to_string())
        };
        let (x, y) = join_if(true, || build(x, &self.source), || build(y, &self.target));
        Ok([x?, y?])
    }
}

impl Form {
    pub(crate) fn has_points(&self) -> bool {
        self.input == Input::Points
    }

    pub(crate) fn check(&self, relation: Relation) -> Result<()> {
        refuse(
            !self.has_points() && (self.metric.is_some() || self.knn.is_some()),
            "--metric and --knn need --input points",
        )?;
        refuse(
            relation == Relation::InnerProducts && self.metric.is_some() && self.knn.is_none(),
            "--loss gram compares inner products, so it takes no --metric",
        )
    }

    pub(crate) fn read(&self, reading: &Reading, path: &Path) -> Result<Contents> {
        match self.input {
            Input::Points => reading.matrix(path).map(Contents::Points),
            Input::Matrices => reading.matrix(path).map(Contents::Matrix),
            Input::Edges => reading.read(path, |it, path| it.edges(path)).map(Contents::Edges),
        }
    }

    /// Checks that a space fits, and returns the memory that it leaves.
    pub(crate) fn check_size(
        &self,
        path: &Path,
        contents: &Contents,
        relation: Relation,
        memory: Memory,
    ) -> Result<Memory> {
        let (len, path) = (contents.len(), path.display());
        if let Some(k) = self.knn {
            ensure!((k as usize) < len, "{path}: --knn {k} needs more than its {len} points");
        }
        if !self.is_dense(contents, relation) {
            return Ok(memory);
        }
        // The matrix is copied once while the space is built.
        let bytes = (len as u64).saturating_mul(len as u64).saturating_mul(8);
        memory.check(
            &format!("{path}: the matrix of distances among {len} points"),
            bytes.saturating_mul(2),
        )?;
        Ok(memory.beside(bytes))
    }

    fn metric(&self) -> Metric {
        self.metric.map_or(Metric::Euclidean, Metric::from)
    }

    fn is_dense(&self, contents: &Contents, relation: Relation) -> bool {
        match contents {
            Contents::Points(_) if self.knn.is_some() => true,
            Contents::Points(_) => {
                relation != Relation::InnerProducts && self.metric() != Metric::SquaredEuclidean
            }
            Contents::Matrix(_) => false,
            Contents::Edges(_) => relation == Relation::Distances,
        }
    }

    pub(crate) fn space(&self, contents: &Contents, relation: Relation) -> ot_solve::Result<Space> {
        let points = match contents {
            Contents::Points(points) => points,
            Contents::Matrix(matrix) => return Space::matrix(matrix),
            Contents::Edges(list) => {
                let graph = Graph::weighted(list.names().len(), list.edges().iter().copied())?;
                return if relation == Relation::Distances {
                    graph.hops()
                } else {
                    graph.adjacency()
                };
            }
        };
        let metric = self.metric();
        match self.knn {
            Some(k) => Graph::nearest_neighbors(points, k as usize, metric)?.hops(),
            None if relation == Relation::InnerProducts => Space::gram(points),
            None => Space::distances(points, metric),
        }
    }
}
