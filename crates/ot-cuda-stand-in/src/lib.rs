//! A CUDA driver and a cuBLAS for tests, which run the source of `kernels/` on the CPU.
//!
//! `ot-gpu` and cudarc load these as they would the real libraries. They are built on first use
//! with the C++ compiler (`$CXX`, or `c++`), on Linux only. To find mistakes they are hostile:
//!
//! - a stream runs as late as it may, or in a seeded random order;
//! - a warp runs as far ahead of its block as the barriers allow, and its lanes one at a time;
//! - fresh device memory and shared memory hold NaN, and allocations are fenced;
//! - a barrier or shuffle that not every thread reaches ends the process.
//!
//! They say nothing about the PTX itself, real memory ordering, occupancy or speed.

mod compile;

use std::path::PathBuf;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use libloading::Library;

/// The variable that names a barrier for a process to leave out, as [`barriers`] lists them.
pub const WITHOUT_BARRIER: &str = "OT_STAND_IN_WITHOUT_BARRIER";

/// The variable that sets the CUDA version which a process's driver reports, such as `11040`.
pub const DRIVER_VERSION: &str = "OT_STAND_IN_DRIVER_VERSION";

static FOLDER: LazyLock<PathBuf> = LazyLock::new(compile::libraries);

/// Once loaded, they answer to their bare names, ahead of any real library.
static LOADED: LazyLock<[Library; 2]> = LazyLock::new(|| {
    [driver_folder().join("libcuda.so"), cublas_folder().join("libcublas.so")].map(|path| {
        // SAFETY: the libraries' initialisers only fill their own tables, and they stay loaded.
        #[expect(unsafe_code)]
        unsafe { Library::new(path) }.expect("the stand-in loads")
    })
});

/// The folder of the driver, for another process's `LD_LIBRARY_PATH`.
pub fn driver_folder() -> PathBuf {
    FOLDER.join("driver")
}

/// The folder of cuBLAS, for another process's `LD_LIBRARY_PATH`.
pub fn cublas_folder() -> PathBuf {
    FOLDER.join("cublas")
}

/// Every barrier in the kernels, as `file:line`.
pub fn barriers() -> Vec<String> {
    let mut sites = Vec::new();
    for (name, text) in compile::kernels() {
        let lines = text.lines().zip(1..).filter(|(line, _)| line.contains("__sync"));
        sites.extend(lines.map(|(_, number)| format!("{name}:{number}")));
    }
    sites
}

/// A number that a test can read or set on a [`Device`].
#[derive(Clone, Copy, Debug)]
#[repr(C)]
#[non_exhaustive]
pub enum Gauge {
    /// The bytes that the device has.
    Memory,
    /// The bytes that are allocated.
    MemoryInUse,
    /// The bytes copied from the host.
    Uploaded,
    /// The bytes copied to the host.
    Downloaded,
    /// How often the host has waited for a stream.
    Synchronisations,
    /// The streams that have had a kernel.
    BusyStreams,
    /// The compute capability, times ten.
    Capability,
    /// After this many more calls the device fails, for good.
    CallsBeforeFault,
    /// When streams run. At 0, each runs only when it is waited for; at 1, the newest runs at once;
    /// any other value seeds a random order.
    Order,
    /// The stream that ignores its event waits. Streams count from 1, as they are made.
    WithoutWaitsOfStream,
}

/// A device that nothing else in the process uses.
#[derive(Debug)]
pub struct Device(i32);

#[expect(unsafe_code)]
impl Device {
    /// Loads the stand-in if need be, and takes its next device.
    pub fn claim() -> Self {
        static CLAIMED: AtomicI32 = AtomicI32::new(0);
        let device = Self(CLAIMED.fetch_add(1, Relaxed));
        assert!(device.0 < 256, "the stand-in has no more devices");
        LazyLock::force(&LOADED);
        device
    }

    /// The device's number.
    pub fn ordinal(&self) -> usize {
        self.0 as usize
    }

    /// Reads a gauge.
    pub fn read(&self, gauge: Gauge) -> u64 {
        // SAFETY: this is the function's signature in `driver.cpp`.
        let read = unsafe { LOADED[0].get::<extern "C" fn(i32, Gauge) -> u64>("stand_in_read") };
        read.expect("the stand-in exports it")(self.0, gauge)
    }

    /// Sets a gauge.
    pub fn set(&self, gauge: Gauge, value: u64) {
        // SAFETY: this is the function's signature in `driver.cpp`.
        let set = unsafe { LOADED[0].get::<extern "C" fn(i32, Gauge, u64)>("stand_in_set") };
        set.expect("the stand-in exports it")(self.0, gauge, value);
    }
}
