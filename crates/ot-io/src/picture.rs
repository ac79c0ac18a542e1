//! A colour picture in memory.

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

/// The pixels of a PNG or JPEG file, and what is needed to write them back in the same form.
#[derive(Clone, Debug)]
pub struct Picture {
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) pixels: Array2<f32>,
    pub(crate) was_gray: bool,
    pub(crate) has_16_bits: bool,
}

impl Picture {
    /// The height and the width.
    pub fn shape(&self) -> (usize, usize) {
        (self.height as usize, self.width as usize)
    }

    /// A row for each pixel, in reading order: red, green, blue and, if the file has one, the
    /// opacity. Each runs from 0 to 1. A grey file has three equal channels.
    pub fn pixels(&self) -> ArrayView2<'_, f32> {
        self.pixels.view()
    }

    /// The same, to be changed.
    pub fn pixels_mut(&mut self) -> ArrayViewMut2<'_, f32> {
        self.pixels.view_mut()
    }
}
