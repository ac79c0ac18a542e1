//! Arrays in a device's memory.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

use cudarc::driver::{CudaSlice, DevicePtr};

use super::device::lock;

/// Memory that a stream has finished with, oldest first. A sweep asks for the same scratch space
/// each time, and the driver would hand it back to the system at every synchronisation.
#[derive(Default)]
pub(super) struct MemoryPool(Mutex<VecDeque<CudaSlice<u8>>>);

impl MemoryPool {
    const MOST: usize = 32;
    const MOST_BYTES: usize = 256 << 20;

    pub(super) fn take(&self, bytes: usize) -> Option<CudaSlice<u8>> {
        let mut pool = lock(&self.0);
        let position = pool.iter().rposition(|spare| spare.len() == bytes)?;
        pool.remove(position)
    }

    pub(super) fn clear(&self) {
        lock(&self.0).clear();
    }

    fn keep(&self, memory: CudaSlice<u8>) {
        if memory.len() > Self::MOST_BYTES {
            return;
        }
        let mut pool = lock(&self.0);
        pool.push_back(memory);
        while pool.len() > Self::MOST
            || pool.iter().map(CudaSlice::len).sum::<usize>() > Self::MOST_BYTES
        {
            pool.pop_front();
        }
    }
}

/// An array of `T` on a device.
///
/// It may be dropped while the stream that made it still has work on it, since its memory is reused
/// or freed in the order of that stream. Work on another stream must have ended.
pub(crate) struct Buffer<T> {
    /// It is taken only by `drop`.
    memory: Option<CudaSlice<u8>>,
    address: u64,
    len: usize,
    pool: Arc<MemoryPool>,
    element: PhantomData<T>,
}

/// A device pointer.
#[derive(Clone, Copy)]
pub(crate) struct Address(pub(super) u64);

impl Address {
    pub(crate) const NULL: Self = Self(0);
}

impl<T> Buffer<T> {
    pub(super) fn new(memory: CudaSlice<u8>, len: usize, pool: &Arc<MemoryPool>) -> Self {
        let address = memory.device_ptr(memory.stream()).0;
        Self { memory: Some(memory), address, len, pool: pool.clone(), element: PhantomData }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The address of item `index`.
    pub(crate) fn at(&self, index: usize) -> Address {
        debug_assert!(index <= self.len);
        Address(self.address + (index * size_of::<T>()) as u64)
    }

    /// The same memory, for an owner that does not care what it holds.
    pub(crate) fn into_bytes(mut self) -> Buffer<u8> {
        let (memory, len) = (self.memory.take(), self.len * size_of::<T>());
        let pool = self.pool.clone();
        Buffer { memory, address: self.address, len, pool, element: PhantomData }
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        // cudarc frees a slice without making its context current on this thread.
        if let Some(memory) = self.memory.take().filter(|m| m.context().bind_to_thread().is_ok()) {
            self.pool.keep(memory);
        }
    }
}

impl Drop for MemoryPool {
    fn drop(&mut self) {
        if let Some(context) = lock(&self.0).front().map(CudaSlice::context) {
            context.record_err(context.bind_to_thread());
        }
    }
}
