//! The inputs of the alignment experiments, and how matches are scored.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;
use ot_core::ndarray::{Array2, Axis};
use ot_core::{Metric, Plan};
use ot_problems::{Generator, Graph, Space};

use crate::data;

/// Two graphs, and where each node of the first truly is in the second.
pub(crate) struct Pair {
    pub(crate) source: Graph,
    pub(crate) target: Graph,
    truth: Vec<usize>,
}

impl Pair {
    /// A shuffled copy with `percent` more nodes and edges.
    pub(crate) fn noisy(source: &Graph, percent: usize, seed: u64) -> Result<Self> {
        let (nodes, edges) =
            (source.node_count() * percent / 100, source.edges().len() * percent / 100);
        let (target, truth) = Generator::new(seed).noisy_copy(source, nodes, edges)?;
        Ok(Self { source: source.clone(), target, truth })
    }

    /// The yeast network, and its version with `percent` more edges, shuffled.
    pub(crate) fn yeast(folder: &Path, percent: usize, seed: u64) -> Result<Self> {
        let noisy = read_graph(&folder.join(format!("yeast_{percent:02}.edges")))?;
        let Self { target, truth: places, .. } = Self::noisy(&noisy, 0, seed)?;
        let mut truth = vec![0; places.len()];
        for row in
            data::reader().matrix::<f64>(folder.join(format!("truth_{percent:02}.txt")))?.rows()
        {
            truth[row[0] as usize] = places[row[1] as usize];
        }
        Ok(Self { source: read_graph(&folder.join("yeast_00.edges"))?, target, truth })
    }

    pub(crate) fn spaces(&self) -> ot_core::Result<[Space; 2]> {
        Ok([self.source.adjacency()?, self.target.adjacency()?])
    }

    /// The share of right matches, and its mean over all the ways to swap the source's twins: nodes
    /// with the same other neighbours, which no method can tell apart. That has less noise.
    pub(crate) fn accuracy(&self, matches: &[usize]) -> [f64; 2] {
        let mut near = neighbours(&self.source);
        let apart = classes(&near);
        for (node, near) in near.iter_mut().enumerate() {
            near.insert(near.partition_point(|&other| other < node), node);
        }
        let (joined, n) = (classes(&near), self.truth.len());
        let chance = |i: usize| {
            let twins = || (0..n).filter(|&k| apart[k] == apart[i] || joined[k] == joined[i]);
            twins().filter(|&k| self.truth[k] == matches[i]).count() as f64 / twins().count() as f64
        };
        let right = matches.iter().zip(&self.truth).filter(|(found, truth)| found == truth).count();
        [right as f64 / n as f64, (0..n).map(chance).sum::<f64>() / n as f64]
    }
}

/// The heaviest target of each source.
pub(crate) fn matches(plan: &Plan) -> Vec<usize> {
    plan.top_k(1).iter().map(|row| row[0].0).collect()
}

/// The Reddit threads, smallest first.
pub(crate) fn threads(folder: &Path) -> Result<Vec<Graph>> {
    let mut graphs = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "edges") {
            graphs.push(read_graph(&path)?);
        }
    }
    graphs.sort_by_key(Graph::node_count);
    Ok(graphs)
}

fn read_graph(path: &Path) -> Result<Graph> {
    let list = data::reader().edges(path)?;
    Ok(Graph::weighted(list.names().len(), list.edges().iter().copied())?)
}

/// The sorted neighbours of each node.
pub(crate) fn neighbours(graph: &Graph) -> Vec<Vec<usize>> {
    let mut all = vec![Vec::new(); graph.node_count()];
    for (i, k, _) in graph.edges() {
        all[i].push(k);
        all[k].push(i);
    }
    all.iter_mut().for_each(|near| near.sort_unstable());
    all
}

/// Numbers the distinct lists, in order of appearance.
pub(crate) fn classes(lists: &[Vec<usize>]) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |list| {
        let next = numbers.len();
        *numbers.entry(list).or_insert(next)
    };
    lists.iter().map(number).collect()
}

/// Two measurements of the same cells, the second in another order.
pub(crate) struct Cells {
    pub(crate) name: String,
    features: [Array2<f64>; 2],
    /// The first's cell behind each row of the second.
    order: Vec<usize>,
    pub(crate) neighbours: usize,
}

impl Cells {
    /// SNARE-seq, prepared as SCOT does. Its k of 110 counts the cell itself.
    pub(crate) fn snare(folder: &Path) -> Result<Self> {
        let read = |name| data::reader().matrix(folder.join(name));
        Ok(Self::new(
            "SNARE-seq".to_owned(),
            [read("snare_atac.csv")?, read("snare_rna.csv")?],
            109,
        ))
    }

    /// Two noisy linear views of the same clusters.
    pub(crate) fn synthetic(len: usize) -> Result<Self> {
        let mut generator = Generator::new(1);
        let states = generator.gaussian_clusters(len, 4, 2.0)? + 12.0;
        let views = [19, 10]
            .map(|width| states.dot(&generator.normal(2, width)) + generator.normal(len, width));
        Ok(Self::new(format!("{len} synthetic cells"), views, len / 10))
    }

    fn new(name: String, features: [Array2<f64>; 2], neighbours: usize) -> Self {
        let [x, y] = features.map(|x| &x / &x.pow2().sum_axis(Axis(1)).sqrt().insert_axis(Axis(1)));
        let order = Generator::new(1).permutation(y.nrows());
        Self { name, features: [x, y.select(Axis(0), &order)], order, neighbours }
    }

    /// Hop counts in each neighbour graph, under the correlation distance.
    pub(crate) fn spaces(&self) -> ot_core::Result<[Space; 2]> {
        self.spaces_of(self.neighbours)
    }

    /// The same for another number of neighbours. Both are built at once, as `ot align` does.
    pub(crate) fn spaces_of(&self, neighbours: usize) -> ot_core::Result<[Space; 2]> {
        let space = |x| Graph::nearest_neighbors(x, neighbours, Metric::Correlation)?.hops();
        let (x, y) = rayon::join(|| space(&self.features[0]), || space(&self.features[1]));
        Ok([x?, y?])
    }

    /// Each cell's barycentre among the second measurements, and those measurements, row for row.
    pub(crate) fn translate(&self, plan: &Array2<f64>) -> (Array2<f64>, &Array2<f64>) {
        let mapped = plan.dot(&self.features[1]) / plan.sum_axis(Axis(1)).insert_axis(Axis(1));
        (mapped.select(Axis(0), &self.order), &self.features[1])
    }

    pub(crate) fn foscttm(&self, plan: &Array2<f64>) -> Result<f64> {
        let (translated, targets) = self.translate(plan);
        Ok(ot_problems::foscttm(&translated, targets)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn true_matches_that_count_the_nodes_are_read_whole() {
        let (folder, places) = (tempfile::tempdir().unwrap(), [3, 0, 6, 1, 7, 4, 2, 5]);
        let write = |name, pairs: Vec<(usize, usize)>| {
            let lines: String = pairs.iter().map(|(i, k)| format!("{i} {k}\n")).collect();
            std::fs::write(folder.path().join(name), lines).unwrap();
        };
        write("yeast_00.edges", (1..8).map(|i| (i - 1, i)).collect());
        write("yeast_05.edges", places.windows(2).map(|ends| (ends[0], ends[1])).collect());
        write("truth_05.txt", places.into_iter().enumerate().collect());
        let Pair { target, truth, .. } = Pair::yeast(folder.path(), 5, 1).unwrap();
        let neighbours = neighbours(&target);
        assert!(truth.windows(2).all(|ends| neighbours[ends[0]].contains(&ends[1])));
    }
}
