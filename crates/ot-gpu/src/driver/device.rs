//! Opening a device, and saying what went wrong with one.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cudarc::driver::{CudaContext, CudaFunction, DriverError, sys};
use cudarc::nvrtc::Ptx;
use ot_core::{Error, Result};

const PTX: &str = include_str!("../kernels.ptx");
/// The oldest that can load the PTX: CUDA 11.8, and compute capability 6.0.
const OLDEST_DRIVER: i32 = 11_080;
const OLDEST_DEVICE: (i32, i32) = (6, 0);

pub(crate) struct Device {
    pub(crate) ordinal: usize,
    pub(crate) name: String,
    pub(crate) memory: u64,
    pub(super) context: Arc<CudaContext>,
    pub(super) kernels: HashMap<&'static str, Kernel>,
}

pub(super) struct Kernel {
    pub(super) function: CudaFunction,
    /// The size of the struct that is its one parameter.
    pub(super) argument_bytes: usize,
}

impl Device {
    pub(crate) fn open(ordinal: usize) -> Result<Self> {
        let count = count_devices()?;
        if ordinal >= count {
            return Err(Error::device(match count {
                0 => "the CUDA driver finds no device".to_owned(),
                1 => format!("there is no CUDA device {ordinal}: the only one is number 0"),
                _ => format!("there is no CUDA device {ordinal}: they are 0 to {}", count - 1),
            }));
        }
        let refused =
            |e| Error::device(format!("cannot open CUDA device {ordinal}: {}", explain(e)));
        let context = CudaContext::new(ordinal).map_err(refused)?;
        // SAFETY: a buffer is used on one stream, except in a workspace, which orders its two by
        // events of its own. cudarc's would add two to every buffer, and miss some hazards.
        unsafe { context.disable_event_tracking() };
        let name = context.name().map_err(refused)?;
        let (major, minor) = context.compute_capability().map_err(refused)?;
        if (major, minor) < OLDEST_DEVICE {
            return Err(Error::device(format!(
                "CUDA device {ordinal} ({name}) has compute capability {major}.{minor}, but the \
                 kernels need 6.0 or later"
            )));
        }

        let module = context.load_module(Ptx::from_src(PTX)).map_err(refused)?;
        let mut kernels = HashMap::new();
        for (name, argument_bytes) in entry_points() {
            let function = module.load_function(name).map_err(refused)?;
            kernels.insert(name, Kernel { function, argument_bytes });
        }
        let memory = context.total_mem().map_err(refused)? as u64;
        Ok(Self { ordinal, name, memory, context, kernels })
    }

    /// An error that names this device.
    pub(crate) fn error(&self, predicate: impl std::fmt::Display) -> Error {
        Error::device(format!("CUDA device {} ({}) {predicate}", self.ordinal, self.name))
    }

    /// Work is asynchronous, so the call that reports a fault is seldom the one that caused it.
    pub(super) fn check<T>(&self, outcome: Result<T, DriverError>) -> Result<T> {
        outcome.map_err(|error| self.error(format_args!("failed: {}", explain(error))))
    }

    pub(crate) fn free_memory(&self) -> Result<usize> {
        Ok(self.check(self.context.mem_get_info())?.0)
    }
}

/// cudarc panics on a missing library or function, so both are ruled out before it is called. A
/// driver that is new enough has every function that this crate uses.
fn count_devices() -> Result<usize> {
    // SAFETY: this loads the system's driver and runs its initialisers, as any CUDA program does.
    // The symbol is only looked up.
    let is_installed = unsafe {
        sys::is_culib_present() && sys::culib().get::<fn()>("cuDriverGetVersion").is_ok()
    };
    if !is_installed {
        let library = if cfg!(windows) { "nvcuda.dll" } else { "libcuda.so.1" };
        return Err(Error::device(format!(
            "no CUDA driver is installed: {library} cannot be loaded. It comes with NVIDIA's \
             display driver"
        )));
    }
    let refused =
        |error| Error::device(format!("the CUDA driver does not start: {}", explain(error)));
    let mut version = 0;
    // SAFETY: the pointer is to a live integer, and the call needs no initialisation.
    unsafe { sys::cuDriverGetVersion(&raw mut version) }.result().map_err(refused)?;
    if version < OLDEST_DRIVER {
        let (major, minor) = (version / 1000, version % 1000 / 10);
        return Err(Error::device(format!(
            "the driver is for CUDA {major}.{minor}, but the kernels need 11.8 or later"
        )));
    }
    match CudaContext::device_count() {
        Err(DriverError(sys::CUresult::CUDA_ERROR_NO_DEVICE)) => Ok(0),
        count => Ok(count.map_err(refused)? as usize),
    }
}

/// The name of each kernel in the PTX, and the size of its parameter.
fn entry_points() -> impl Iterator<Item = (&'static str, usize)> {
    PTX.split(".entry ").skip(1).filter_map(|entry| {
        let (name, rest) = entry.split_once('(')?;
        let (bytes, _) = rest.split_once('[')?.1.split_once(']')?;
        Some((name, bytes.parse().ok()?))
    })
}

fn explain(error: DriverError) -> String {
    match error.error_string() {
        Ok(text) => format!("{} ({:?})", text.to_string_lossy(), error.0),
        Err(_) => format!("{:?}", error.0),
    }
}

/// No lock in this crate guards a state that a panic could leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
