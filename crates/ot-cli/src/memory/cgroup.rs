//! The memory that Linux's control groups allow this process.
//!
//! A group is held to its own limit and to that of every group above it. A file that is missing or
//! malformed sets no limit.

use std::fs;
use std::path::{Component, Path, PathBuf};

#[derive(Clone, Copy)]
enum Version {
    V1,
    V2,
}

/// A place where a hierarchy of groups appears as folders.
struct Mount {
    version: Version,
    /// The group that `folder` shows. In a container it need not be the hierarchy's root.
    top: PathBuf,
    folder: PathBuf,
}

/// The least limit in bytes, on a system whose `/proc` and `/sys` are under `root`.
pub(super) fn limit(root: &Path) -> Option<u64> {
    let memberships = text(&root.join("proc/self/cgroup"));
    let mut mounts: Vec<_> =
        text(&root.join("proc/self/mountinfo")).lines().filter_map(Mount::parse).collect();
    if mounts.is_empty() {
        mounts.extend(Mount::customary());
    }
    mounts.iter().filter_map(|mount| mount.limit(root, &memberships)).min()
}

impl Mount {
    /// Reads `ID PARENT DEVICE TOP FOLDER OPTIONS… - TYPE SOURCE CONTROLLERS`.
    fn parse(line: &str) -> Option<Self> {
        let (place, system) = line.split_once(" - ")?;
        let version = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => Version::V2,
            ["cgroup", _, controllers] if has_memory(controllers) => Version::V1,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(unescape);
        Some(Self { version, top: paths.next()?, folder: paths.next()? })
    }

    fn customary() -> [Self; 2] {
        [(Version::V1, "/sys/fs/cgroup/memory"), (Version::V2, "/sys/fs/cgroup")]
            .map(|(version, folder)| Self { version, top: "/".into(), folder: folder.into() })
    }

    fn limit(&self, root: &Path, memberships: &str) -> Option<u64> {
        let group = self.version.group(memberships).unwrap_or(&self.top);
        // A group outside this mount is not held to the limits in it.
        let below_top = group.strip_prefix(&self.top).ok()?;
        if below_top.components().any(|part| part == Component::ParentDir) {
            return None;
        }
        let folder = root.join(self.folder.strip_prefix("/").ok()?);
        below_top.ancestors().filter_map(|group| self.version.limit(&folder.join(group))).min()
    }
}

impl Version {
    /// The process's group, from lines of `ID:CONTROLLERS:GROUP`.
    fn group(self, memberships: &str) -> Option<&Path> {
        memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_own = match self {
                Self::V1 => has_memory(controllers),
                Self::V2 => controllers.is_empty(),
            };
            is_own.then_some(Path::new(group))
        })
    }

    fn limit(self, group: &Path) -> Option<u64> {
        let bytes = |text: &str| text.trim().parse().ok();
        match self {
            Self::V1 => {
                // This figure also covers the groups above a container, which its mount hides.
                let statistics = text(&group.join("memory.stat"));
                let inherited = statistics
                    .lines()
                    .find_map(|line| bytes(line.strip_prefix("hierarchical_memory_limit ")?));
                let own = bytes(&text(&group.join("memory.limit_in_bytes")));
                own.into_iter().chain(inherited).min()
            }
            Self::V2 => bytes(&text(&group.join("memory.max"))),
        }
    }
}

fn has_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

/// The kernel writes these four characters of a path in octal.
fn unescape(path: &str) -> PathBuf {
    let escapes = [("\\040", " "), ("\\011", "\t"), ("\\012", "\n"), ("\\134", "\\")];
    escapes.iter().fold(path.to_owned(), |path, (code, plain)| path.replace(code, plain)).into()
}

/// One name that is not UTF-8 must not hide the other lines.
fn text(file: &Path) -> String {
    String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    const GROUPS: &str = "proc/self/cgroup";
    const MOUNTS: &str = "proc/self/mountinfo";
    const UNIFIED: &str = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n";

    fn limit_among(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        limit(root.path())
    }

    #[test]
    fn the_least_limit_on_the_way_to_the_root_holds() {
        for [top, job, step] in
            [["100\n", "max\n", "300\n"], ["max\n", "100\n", "max\n"], ["300\n", "200\n", "100\n"]]
        {
            let files = [
                (GROUPS, "0::/job:7/step\n"),
                (MOUNTS, UNIFIED),
                ("sys/fs/cgroup/memory.max", top),
                ("sys/fs/cgroup/job:7/memory.max", job),
                ("sys/fs/cgroup/job:7/step/memory.max", step),
                ("sys/fs/cgroup/job:7/step/child/memory.max", "1\n"),
                ("sys/fs/cgroup/job:7/sibling/memory.max", "2\n"),
            ];
            assert_eq!(limit_among(&files), Some(100));
        }
    }

    #[test]
    fn version_one_is_found_among_other_hierarchies_wherever_it_is_mounted() {
        let mounts = "33 32 0:30 / /groups/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /groups/my\\040memory rw - cgroup cgroup rw,blkio,memory\n\
                      42 32 0:39 / /groups/unified rw - cgroup2 cgroup2 rw\n";
        let files = [
            (GROUPS, "5:cpu:/other\n4:blkio,memory:/job/step\n0::/\n"),
            (MOUNTS, mounts),
            ("groups/my memory/job/memory.limit_in_bytes", "500\n"),
            ("groups/my memory/job/step/memory.limit_in_bytes", "9223372036854771712\n"),
            ("groups/my memory/other/memory.limit_in_bytes", "1\n"),
            ("groups/cpu/job/memory.limit_in_bytes", "2\n"),
        ];
        assert_eq!(limit_among(&files), Some(500));
    }

    #[test]
    fn a_container_sees_its_own_group_as_the_top() {
        let mut files = vec![
            (GROUPS, "4:memory:/pod/box/inner\n"),
            (MOUNTS, "36 32 0:33 /pod/box /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "900\n"),
            ("sys/fs/cgroup/memory/inner/memory.limit_in_bytes", "700\n"),
        ];
        assert_eq!(limit_among(&files), Some(700));
        files.push(("sys/fs/cgroup/memory/memory.stat", "rss 5\nhierarchical_memory_limit 600\n"));
        assert_eq!(limit_among(&files), Some(600));
    }

    #[test]
    fn a_group_outside_the_mount_is_not_held_to_it() {
        let files =
            [(GROUPS, "0::/../out\n"), (MOUNTS, UNIFIED), ("sys/fs/cgroup/memory.max", "1")];
        assert_eq!(limit_among(&files), None);
    }

    #[test]
    fn without_proc_the_customary_folders_are_read() {
        assert_eq!(limit_among(&[("sys/fs/cgroup/memory.max", "400\n")]), Some(400));
        assert_eq!(limit_among(&[("sys/fs/cgroup/memory/memory.limit_in_bytes", "40")]), Some(40));
    }

    #[test]
    fn missing_unreadable_and_malformed_files_set_no_limit() {
        assert_eq!(limit_among(&[]), None);
        assert_eq!(limit_among(&[(GROUPS, "0::/job\n"), (MOUNTS, UNIFIED)]), None);
        // A folder cannot be read as a file, even by root.
        let folders = [("proc/self/cgroup/x", ""), ("sys/fs/cgroup/memory.max/x", "")];
        assert_eq!(limit_among(&folders), None);
        let garbled =
            [(GROUPS, ":\n"), (MOUNTS, "1 - cgroup2\n - \n"), ("sys/fs/cgroup/memory.max", "-1")];
        assert_eq!(limit_among(&garbled), None);
    }
}
