//! Writes PNG and JPEG images.

use std::path::{Path, PathBuf};

use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder, ImageError};

use super::cannot_write;
use super::destination::Destination;
use crate::Picture;
use crate::error::{Fault, Result};

const JPEG_QUALITY: u8 = 95;

/// An image file that will appear whole or not at all, like an [`Output`](crate::Output).
#[derive(Debug)]
#[must_use = "nothing is written until `write` is called"]
pub struct PictureOutput {
    path: PathBuf,
    is_jpeg: bool,
    destination: Destination,
}

impl PictureOutput {
    /// Picks PNG or JPEG from the extension, and checks now that the file can be written.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let unwritable = |fault| cannot_write(fault, path);
        let is_jpeg = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("png") => false,
            Some("jpg" | "jpeg") => true,
            _ => {
                return Err(unwritable(Fault::invalid("the name must end in .png, .jpg or .jpeg")));
            }
        };
        let destination = Destination::check(path).map_err(unwritable)?;
        Ok(Self { path: path.to_owned(), is_jpeg, destination })
    }

    /// Writes the picture upright, with no metadata, and with its channels clipped to 0 and 1.
    ///
    /// A grey picture that is still grey is stored so. A PNG keeps the opacity and 16 bits. A JPEG
    /// has neither, so the picture is laid over white.
    pub fn write(self, picture: &Picture) -> Result<()> {
        let pixels = picture.pixels();
        let is_gray =
            picture.was_gray && pixels.rows().into_iter().all(|p| p[0] == p[1] && p[1] == p[2]);
        let has_alpha = pixels.ncols() == 4 && !self.is_jpeg;
        let has_16_bits = picture.has_16_bits && !self.is_jpeg;

        let mut bytes = Vec::new();
        for pixel in pixels.rows() {
            let opacity = pixel.get(3).copied().unwrap_or(1.0);
            let cover = if has_alpha { 1.0 } else { opacity };
            let colors = pixel.iter().take(if is_gray { 1 } else { 3 });
            let colors = colors.map(|value| value * cover + (1.0 - cover));
            for value in colors.chain(has_alpha.then_some(opacity)) {
                match has_16_bits {
                    true => bytes.extend(((value * 65535.0).round() as u16).to_ne_bytes()),
                    false => bytes.push((value * 255.0).round() as u8),
                }
            }
        }
        let (width, height, kind) =
            (picture.width, picture.height, kind(is_gray, has_alpha, has_16_bits));
        let written = self.destination.replace(|sink| {
            let encoded = match self.is_jpeg {
                true => JpegEncoder::new_with_quality(sink, JPEG_QUALITY)
                    .write_image(&bytes, width, height, kind),
                false => PngEncoder::new(sink).write_image(&bytes, width, height, kind),
            };
            encoded.map_err(|error| match error {
                ImageError::IoError(error) => error.into(),
                error => Fault::invalid(error),
            })
        });
        written.map_err(|fault| cannot_write(fault, &self.path))
    }
}

fn kind(is_gray: bool, has_alpha: bool, has_16_bits: bool) -> ExtendedColorType {
    use ExtendedColorType::{L8, L16, La8, La16, Rgb8, Rgb16, Rgba8, Rgba16};
    let kinds = if is_gray { [[L8, L16], [La8, La16]] } else { [[Rgb8, Rgb16], [Rgba8, Rgba16]] };
    kinds[usize::from(has_alpha)][usize::from(has_16_bits)]
}
