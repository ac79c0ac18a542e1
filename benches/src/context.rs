//! What an experiment runs with.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::peers::Peers;
use crate::pictures::Pictures;
use crate::report::Section;

/// How large the problems are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Level {
    Tiny,
    Quick,
    Full,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["tiny", "quick", "full"][*self as usize])
    }
}

/// A folder that `--data` should hold, and does not.
#[derive(Debug)]
pub(crate) struct MissingData(PathBuf);

impl fmt::Display for MissingData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "--data: there is no folder {}; see docs/benchmarks.md", self.0.display())
    }
}

pub(crate) struct Context {
    pub(crate) level: Level,
    pub(crate) peers: Option<Peers>,
    pub(crate) pictures: Pictures,
    pub(crate) data: Option<PathBuf>,
    /// The files of source and target word vectors.
    pub(crate) embeddings: Option<[PathBuf; 2]>,
}

impl Context {
    /// Picks the tiny, quick or full value.
    pub(crate) fn size<T: Copy>(&self, sizes: [T; 3]) -> T {
        sizes[self.level as usize]
    }

    /// The peers, or else a line in the report that says how to get them.
    pub(crate) fn peers(&self, section: &mut Section) -> Option<&Peers> {
        if self.peers.is_none() {
            section.skipped(
                "the other libraries, and the photographs that come with them",
                "add `--peers`",
            );
        }
        self.peers.as_ref()
    }

    /// The folder of a real data set, such as `graphs/yeast`, or else a line in the report that
    /// says how to get it.
    pub(crate) fn data(&self, section: &mut Section, set: &str) -> Result<Option<PathBuf>> {
        let Some(data) = &self.data else {
            section.skipped(
                format!("the data set `{set}`, for which synthetic data stands in"),
                format!("add `--data DIR`, where `DIR/{set}` holds it"),
            );
            return Ok(None);
        };
        let folder = data.join(set);
        ensure!(folder.is_dir(), MissingData(folder));
        Ok(Some(folder))
    }
}
