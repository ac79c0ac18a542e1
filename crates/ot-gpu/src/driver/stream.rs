//! A queue of work on a device, with the memory that it works on.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytemuck::Pod;
use cudarc::driver::sys::{CUresult, CUstream};
use cudarc::driver::{CudaSlice, CudaStream, DriverError, result};
use ot_core::Result;
use ot_core::internal::allocate;

use super::buffer::{Buffer, MemoryPool};
use super::device::{Device, lock};

/// Work on one stream runs in order. The host waits for it to read a result, and after a large upload.
#[derive(Clone)]
pub(crate) struct Stream {
    pub(crate) device: Arc<Device>,
    queue: Arc<CudaStream>,
    pool: Arc<MemoryPool>,
    /// What the uploads that may not have run yet are to read.
    sources: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl Stream {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self> {
        let queue = device.check(device.context.new_stream())?;
        Ok(Self { device: device.clone(), queue, pool: Arc::default(), sources: Arc::default() })
    }

    /// Room for `len` items, which hold anything. `what` names them if the device is full.
    pub(crate) fn allocate<T: Pod>(&self, what: &str, len: usize) -> Result<Buffer<T>> {
        // The driver refuses an empty allocation.
        let bytes = len.saturating_mul(size_of::<T>()).max(1);
        let mut memory = self.pool.take(bytes);
        if memory.is_none() {
            memory = self.try_allocate(bytes)?;
        }
        if memory.is_none() {
            self.pool.clear();
            self.synchronize()?;
            memory = self.try_allocate(bytes)?;
        }
        let Some(memory) = memory else {
            let (free, all) = (self.device.free_memory()?, self.device.memory);
            return Err(self.device.error(format_args!(
                "is full: {what} needs {bytes} bytes, and {free} of its {all} are free"
            )));
        };
        Ok(Buffer::new(memory, len, &self.pool))
    }

    fn try_allocate(&self, bytes: usize) -> Result<Option<CudaSlice<u8>>> {
        self.bind()?;
        if bytes as u64 > self.device.memory {
            return Ok(None);
        }
        // SAFETY: whatever the memory holds, it is valid as bytes, and as any `Pod`.
        match unsafe { self.queue.alloc(bytes) } {
            Err(DriverError(CUresult::CUDA_ERROR_OUT_OF_MEMORY)) => Ok(None),
            outcome => self.device.check(outcome).map(Some),
        }
    }

    pub(crate) fn zeros<T: Pod>(&self, what: &str, len: usize) -> Result<Buffer<T>> {
        let mut buffer = self.allocate(what, len)?;
        self.clear(&mut buffer)?;
        Ok(buffer)
    }

    /// A few vectors' worth of room for a kernel's results.
    pub(crate) fn scratch<T: Pod>(&self, len: usize) -> Result<Buffer<T>> {
        self.allocate("a sweep's scratch space", len)
    }

    pub(crate) fn upload<T: Pod>(&self, what: &str, items: &[T]) -> Result<Buffer<T>> {
        let mut buffer = self.allocate(what, items.len())?;
        self.write(&mut buffer, 0, items)?;
        Ok(buffer)
    }

    /// Uploads a vector that one sweep needs.
    pub(crate) fn send<T: Pod>(&self, items: &[T]) -> Result<Buffer<T>> {
        self.upload("a vector", items)
    }

    pub(crate) fn write<T: Pod>(
        &self,
        to: &mut Buffer<T>,
        first: usize,
        items: &[T],
    ) -> Result<()> {
        const LARGEST_COPY: usize = 1 << 20;
        const MOST_COPIES: usize = 64;
        self.check_range(to, &(first..first + items.len()))?;
        let bytes: &[u8] = bytemuck::cast_slice(items);
        if bytes.is_empty() {
            return Ok(());
        }
        let copy = (bytes.len() <= LARGEST_COPY).then(|| bytes.to_vec());
        let (from, queue) = (copy.as_deref().unwrap_or(bytes), self.bind()?);
        // SAFETY: the range is inside the buffer. CUDA does not promise to have read the source when
        // it returns, so either this waits, or the source is a copy that lasts until a wait.
        self.device.check(unsafe { result::memcpy_htod_async(to.at(first).0, from, queue) })?;
        let Some(copy) = copy else { return self.synchronize() };
        let mut sources = lock(&self.sources);
        sources.push(copy);
        let is_crowded = sources.len() >= MOST_COPIES;
        drop(sources);
        if is_crowded { self.synchronize() } else { Ok(()) }
    }

    pub(crate) fn clear<T: Pod>(&self, buffer: &mut Buffer<T>) -> Result<()> {
        let bytes = buffer.len() * size_of::<T>();
        // SAFETY: these are the buffer's own bytes, and zero is valid for any `Pod`.
        self.device
            .check(unsafe { result::memset_d8_async(buffer.at(0).0, 0, bytes, self.bind()?) })
    }

    /// Waits for the work so far, and returns some of a buffer.
    pub(crate) fn read<T: Pod>(&self, from: &Buffer<T>, range: Range<usize>) -> Result<Vec<T>> {
        self.check_range(from, &range)?;
        let mut items = allocate("a copy from the device", range.len())?;
        items.resize(range.len(), T::zeroed());
        if !items.is_empty() {
            let (address, queue) = (from.at(range.start).0, self.bind()?);
            // SAFETY: the range is inside the buffer, and `items` is left alone until the stream
            // has finished. cudarc's own copies do not wait.
            self.device.check(unsafe { result::memcpy_dtoh_async(&mut items, address, queue) })?;
            self.synchronize()?;
        }
        Ok(items)
    }

    pub(crate) fn read_all<T: Pod>(&self, from: &Buffer<T>) -> Result<Vec<T>> {
        self.read(from, 0..from.len())
    }

    /// Waits for the work so far.
    pub(crate) fn synchronize(&self) -> Result<()> {
        let _read_by_then = std::mem::take(&mut *lock(&self.sources));
        self.device.check(self.queue.synchronize())
    }

    /// Makes later work on this stream wait for the work so far on `other`, through an event.
    pub(crate) fn wait_for(&self, other: &Self) -> Result<()> {
        self.device.check(self.queue.join(&other.queue))
    }

    /// Makes the device's context current on this thread, and returns the stream's handle.
    pub(super) fn bind(&self) -> Result<CUstream> {
        self.device.check(self.device.context.bind_to_thread())?;
        Ok(self.queue.cu_stream())
    }

    fn check_range<T>(&self, buffer: &Buffer<T>, range: &Range<usize>) -> Result<()> {
        match range.end <= buffer.len() {
            true => Ok(()),
            false => Err(self.device.error(format_args!("has no items {range:?} in a buffer"))),
        }
    }
}

impl Drop for Stream {
    /// The last stream may take the device's kernels with it, so none of them may still be running.
    fn drop(&mut self) {
        drop(self.synchronize());
    }
}
