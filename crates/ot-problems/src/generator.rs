//! Random clouds, images and graphs. The hidden methods serve the workspace's tests and benchmarks.

use std::collections::HashSet;

use ot_core::internal::{allocate, zeros};
use ot_core::ndarray::{Array1, Array2};
use ot_core::{Error, Result};
use rand::distr::{Distribution, StandardUniform};
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::Graph;
use crate::graph::check_node_count;

const EDGES: &str = "the list of edges";

/// A seeded source of random inputs, for tests and benchmarks. A seed may give other inputs in a
/// later release.
///
/// A bad parameter is an error, and so is a size that cannot be allocated.
#[derive(Clone, Debug)]
pub struct Generator(Xoshiro256PlusPlus);

impl Generator {
    /// The generator for `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Entries uniform in [0, 1): a cloud in the unit cube, or a cost with no geometry.
    #[doc(hidden)]
    pub fn uniform(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, columns), || self.0.random())
    }

    /// Standard normal entries.
    #[doc(hidden)]
    pub fn normal(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        Array2::from_shape_simple_fn((rows, columns), || self.0.sample(StandardNormal))
    }

    /// The two planar Gaussian clouds of the DROT paper. Each has the covariance A Aᵀ for a uniform
    /// A. The source's mean is standard normal, and the target's is normal about 5 with the standard
    /// deviation `spread`.
    pub fn gaussian_pair(
        &mut self,
        m: usize,
        n: usize,
        spread: f64,
    ) -> Result<(Array2<f64>, Array2<f64>)> {
        check_deviation("the spread", spread)?;
        let mut cloud = |len, spread: f64| -> Result<_> {
            let points = self.draw((len, 2), StandardNormal)?.dot(&self.uniform(2, 2).t());
            Ok(points + self.normal(1, 2) * spread)
        };
        Ok((cloud(m, 1.0)?, cloud(n, spread)? + 5.0))
    }

    /// The clouds of the ATOS paper: `len` points in the plane, in equal isotropic clusters with the
    /// standard deviation `noise`, whose centres are uniform in [−10, 10]².
    pub fn gaussian_clusters(
        &mut self,
        len: usize,
        clusters: usize,
        noise: f64,
    ) -> Result<Array2<f64>> {
        check_deviation("the noise", noise)?;
        if clusters == 0 {
            return Err(Error::parameter("the number of clusters", clusters, "at least 1"));
        }
        let centres = self.draw((clusters, 2), StandardUniform)? * 20.0 - 10.0;
        let mut points = self.draw((len, 2), StandardNormal)? * noise;
        points
            .indexed_iter_mut()
            .for_each(|((point, axis), x)| *x += centres[[point % clusters, axis]]);
        Ok(points)
    }

    /// `len` points on two entangled half circles of radius 1, symmetric about the origin, with normal
    /// noise of the standard deviation `noise`. Even rows are on the upper moon, and odd rows on the
    /// lower.
    pub fn two_moons(&mut self, len: usize, noise: f64) -> Result<Array2<f64>> {
        check_deviation("the noise", noise)?;
        let angles = self.draw((len, 1), StandardUniform)? * std::f64::consts::PI;
        let on_moon = |(point, axis): (usize, usize)| {
            let (sine, cosine) = angles[[point, 0]].sin_cos();
            [1.0, -1.0][point % 2] * [cosine - 0.5, sine - 0.25][axis]
        };
        let mut points = self.draw((len, 2), StandardNormal)? * noise;
        points.indexed_iter_mut().for_each(|(place, x)| *x += on_moon(place));
        Ok(points)
    }

    /// An image of the PDASMD paper, `side` pixels each way. A square at a random place covers about
    /// a fifth of it. Pixels are uniform in [0, 3) inside the square, and in [0, 1) outside.
    pub fn square_image(&mut self, side: usize) -> Result<Array2<f64>> {
        let width = (side as f64 * 0.2_f64.sqrt()).round() as usize;
        let corner = [(); 2].map(|()| self.0.random_range(0..=side - width));
        let [rows, columns] = corner.map(|first| first..first + width);
        let top = |(i, j)| if rows.contains(&i) && columns.contains(&j) { 3.0 } else { 1.0 };
        let mut image = self.draw((side, side), StandardUniform)?;
        image.indexed_iter_mut().for_each(|(place, pixel)| *pixel *= top(place));
        Ok(image)
    }

    /// A graph with hubs, grown by preferential attachment: each node in turn draws `links` earlier
    /// ones, by their degree.
    pub fn graph(&mut self, nodes: usize, links: usize) -> Result<Graph> {
        check_node_count(nodes)?;
        let mut edges = allocate(EDGES, (nodes - 1).saturating_mul(links))?;
        let mut ends = allocate(EDGES, 1 + 2 * (nodes - 1) * links)?;
        ends.push(0);
        for node in 1..nodes {
            let earlier = ends.len();
            for _ in 0..links {
                let other = ends[self.0.random_range(0..earlier)];
                ends.extend([node, other]);
                edges.push((other, node));
            }
        }
        Graph::new(nodes, edges)
    }

    /// A shuffled copy of `graph` with more nodes and more edges, and where each old node went. The
    /// new edges have weight 1 and join random pairs, as far as there are any left.
    pub fn noisy_copy(
        &mut self,
        graph: &Graph,
        more_nodes: usize,
        more_edges: usize,
    ) -> Result<(Graph, Vec<usize>)> {
        let nodes = graph.node_count().saturating_add(more_nodes);
        check_node_count(nodes)?;
        let mut joined: HashSet<_> =
            graph.edges().filter(|edge| edge.0 != edge.1).map(|(i, k, _)| (i, k)).collect();
        let wanted = joined.len().saturating_add(more_edges).min(nodes * (nodes - 1) / 2);
        let mut edges = allocate(EDGES, graph.edges().len() + (wanted - joined.len()))?;
        edges.extend(graph.edges());
        while joined.len() < wanted {
            let (i, k) = (self.0.random_range(0..nodes), self.0.random_range(0..nodes));
            if i < k && joined.insert((i, k)) {
                edges.push((i, k, 1.0));
            }
        }
        let mut places = allocate("the order of the nodes", nodes)?;
        places.extend(0..nodes);
        places.shuffle(&mut self.0);
        let copy =
            Graph::weighted(nodes, edges.iter().map(|&(i, k, w)| (places[i], places[k], w)))?;
        places.truncate(graph.node_count());
        Ok((copy, places))
    }

    /// Weights of mass 1, proportional to exp(`spread` · normal). They are NaN if such a product
    /// is not finite.
    #[doc(hidden)]
    pub fn weights(&mut self, len: usize, spread: f64) -> Array1<f64> {
        let logs = self.normal(len, 1).column(0).mapv(|z| spread * z);
        let mut weights = logs.exp();
        if !weights.sum().is_normal() {
            weights = (&logs - logs.fold(f64::MIN, |top, &log| top.max(log))).exp();
        }
        &weights / weights.sum()
    }

    /// The numbers below `len`, shuffled.
    #[doc(hidden)]
    pub fn permutation(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        order.shuffle(&mut self.0);
        order
    }

    /// Independent entries, in an array whose allocation may fail.
    fn draw(&mut self, shape: (usize, usize), law: impl Distribution<f64>) -> Result<Array2<f64>> {
        let mut entries = zeros("the generated array", shape)?;
        entries.iter_mut().for_each(|entry| *entry = law.sample(&mut self.0));
        Ok(entries)
    }
}

/// The bound leaves room to square the distances between points.
fn check_deviation(name: &'static str, deviation: f64) -> Result<()> {
    if !(0.0..=1e100).contains(&deviation) {
        return Err(Error::parameter(name, deviation, "from 0 to 1e100"));
    }
    Ok(())
}
