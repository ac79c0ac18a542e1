//! A scratch folder with a few inputs, to run the command in.

use std::process::{Child, Command, Stdio};

use ot_io::Reader;
use ot_io::ndarray::Array2;
use serde_json::Value;
use tempfile::TempDir;

pub(crate) struct Folder(pub(crate) TempDir);

impl Folder {
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let shared = [
            ("x.csv", "east,north\n0,0\n1,0\n5,5\n"),
            ("y.txt", "5 6\n0 1\n1 1\n"),
            ("c.csv", "3,1\n2,5\n"),
        ];
        for (name, text) in shared.iter().chain(files) {
            folder.write(name, text);
        }
        folder
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    /// Writes `count` points, scattered over the unit cube from the `first` of a fixed sequence.
    pub(crate) fn write_cloud(&self, name: &str, first: u32, count: u32, dimension: usize) {
        let point = |k: u32| {
            let steps = [2.0_f64, 3.0, 5.0, 7.0].into_iter().take(dimension).map(f64::sqrt);
            steps.map(|step| format!("{:?} ", (f64::from(k) * step).fract())).collect::<String>()
        };
        self.write(name, (first..first + count).map(|k| point(k) + "\n").collect::<String>());
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ot"));
        command.args(line.split(' '));
        self.inside(command)
    }

    pub(crate) fn inside(&self, mut command: Command) -> Command {
        command.current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    #[track_caller]
    pub(crate) fn run(&self, line: &str, code: i32) -> (String, String) {
        finish(self.command(line).spawn().unwrap(), code)
    }

    #[track_caller]
    pub(crate) fn json(&self, line: &str, code: i32) -> Value {
        let (out, err) = self.run(&format!("{line} --json"), code);
        assert_eq!(err, "");
        serde_json::from_str(&out).unwrap()
    }

    pub(crate) fn matrix(&self, name: &str) -> Array2<f64> {
        Reader::new().matrix(self.0.path().join(name)).unwrap()
    }

    pub(crate) fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

/// Checks the exit code, and returns standard output and standard error.
#[track_caller]
pub(crate) fn finish(child: Child, code: i32) -> (String, String) {
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(code), "{out}{err}");
    (out, err)
}

#[track_caller]
pub(crate) fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}
