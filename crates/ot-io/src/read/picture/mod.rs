//! Reads PNG and JPEG images, as grey levels or in colour.

mod jpeg;

use std::io::{Cursor, Read};

use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageDecoder, ImageError, ImageReader, Limits};
use ndarray::{Array2, ArrayD, NdFloat};

use super::Screen;
use super::number::narrow;
use crate::Picture;
use crate::error::{ErrorKind, Fault, Outcome};
use crate::limit::Limit;

/// What a decoder may use however small the cap, for the file and its metadata.
const WORKING_BYTES: u64 = 64 << 20;

/// Deflate shrinks data at most 1,032-fold, and a pixel takes a bit or more.
const MOST_PIXELS_PER_PNG_BYTE: u64 = 8 * 1032;
/// A block of 8 × 8 pixels takes a bit or more.
const MOST_PIXELS_PER_JPEG_BYTE: u64 = 8 * 64;

pub(super) fn read<T: NdFloat>(
    bytes: impl Read,
    limit: Limit,
    screen: Screen,
) -> Outcome<ArrayD<T>> {
    let (image, mut levels) = decode(bytes, limit, screen, |_| 1)?;
    let shape = [image.height() as usize, image.width() as usize];
    for_each_pixel(&image, |pixel| levels.extend(narrow::<T>(gray_level(pixel))));
    ArrayD::from_shape_vec(&shape[..], levels).map_err(Fault::invalid)
}

pub(super) fn read_colors(bytes: impl Read, limit: Limit) -> Outcome<Picture> {
    let channels = |kind: ColorType| 3 + usize::from(kind.has_alpha());
    let (image, mut values) = decode(bytes, limit, &|_| Ok(()), channels)?;
    let (width, height, kind) = (image.width(), image.height(), image.color());
    for_each_pixel(&image, |pixel| {
        values.extend(pixel[..channels(kind)].iter().map(|&value| f32::from(value) / 65535.0));
    });
    let shape = (values.len() / channels(kind), channels(kind));
    Ok(Picture {
        width,
        height,
        pixels: Array2::from_shape_vec(shape, values).map_err(Fault::invalid)?,
        was_gray: !kind.has_color(),
        has_16_bits: kind.bytes_per_pixel() > kind.channel_count(),
    })
}

/// The upright image, and room for as many values for each of its pixels as `channels` says. An
/// image that there is no room for is refused before it is decoded.
fn decode<T>(
    bytes: impl Read,
    limit: Limit,
    screen: Screen,
    channels: impl Fn(ColorType) -> usize,
) -> Outcome<(DynamicImage, Vec<T>)> {
    let allowance = Limit(limit.0.max(WORKING_BYTES));
    let mut file = Vec::new();
    if bytes.take(allowance.0).read_to_end(&mut file)? as u64 == allowance.0 {
        return Err(allowance.exceeded("the image file"));
    }
    let end_of_jpeg = jpeg::end(&file)?;
    let mut decoder = open(&file, allowance)?;
    let (width, height) = decoder.dimensions();
    let values_per_row = (width as usize).saturating_mul(channels(decoder.color_type()));
    let shape = [height as usize, values_per_row];
    if limit.admit::<T>(&shape).is_err() {
        return Err(limit.exceeded(format_args!("an image of {width} × {height} pixels")));
    }
    let densest = end_of_jpeg.map_or(MOST_PIXELS_PER_PNG_BYTE, |_| MOST_PIXELS_PER_JPEG_BYTE);
    if u64::from(width) * u64::from(height) / densest > file.len() as u64 {
        return Err(Fault::invalid(format!(
            "the header claims {width} × {height} pixels, but the file has only {} bytes",
            file.len()
        )));
    }
    let orientation = decoder.orientation().map_err(undecodable)?;
    let upright = if swaps_sides(orientation) { [width, height] } else { [height, width] };
    screen(&upright.map(|side| side as usize))?;
    let Some(room) = limit.reserve(&shape).ok().filter(|_| has_working_memory(&decoder)) else {
        let cause = format!("an image of {width} × {height} pixels does not fit in memory");
        return Err(Fault::new(ErrorKind::TooLarge, cause));
    };
    let mut image = DynamicImage::from_decoder(decoder).map_err(undecodable)?;
    if let Some(end) = end_of_jpeg {
        jpeg::check_complete(&file, end, &image, |padded| {
            DynamicImage::from_decoder(open(padded, allowance).ok()?).ok()
        })?;
    }
    image.apply_orientation(orientation);
    Ok((image, room))
}

fn swaps_sides(orientation: Orientation) -> bool {
    use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
    matches!(orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH)
}

fn open(file: &[u8], allowance: Limit) -> Outcome<impl ImageDecoder> {
    let mut reader = ImageReader::new(Cursor::new(file)).with_guessed_format()?;
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(allowance.0);
    reader.limits(limits);
    reader.into_decoder().map_err(undecodable)
}

/// The decoders abort if memory runs out, so ask first for as much as they can take: the pixels,
/// a second copy, and the 16-bit coefficients of a progressive JPEG.
fn has_working_memory(decoder: &impl ImageDecoder) -> bool {
    let bytes = usize::try_from(decoder.total_bytes()).unwrap_or(usize::MAX);
    // An allocation that is never used may be optimised away.
    std::hint::black_box(Limit::MEMORY.reserve::<u8>(&[4, bytes])).is_ok()
}

/// Visits red, green, blue and opacity in 16 bits, without a copy of the image.
fn for_each_pixel(image: &DynamicImage, mut visit: impl FnMut([u16; 4])) {
    let kind = image.color();
    let channels = usize::from(kind.channel_count());
    let depth = usize::from(kind.bytes_per_pixel()) / channels;
    for pixel in image.as_bytes().chunks_exact(channels * depth) {
        // A byte repeated is the same level in 16 bits.
        let channel = |k: usize| u16::from_ne_bytes([pixel[k * depth], pixel[(k + 1) * depth - 1]]);
        let [red, green, blue] = if kind.has_color() { [0, 1, 2] } else { [0; 3] }.map(channel);
        visit([red, green, blue, if kind.has_alpha() { channel(channels - 1) } else { u16::MAX }]);
    }
}

/// ITU-R BT.601 luma times alpha. Integer weights keep a grey pixel's level exact.
fn gray_level(pixel: [u16; 4]) -> f64 {
    let [red, green, blue, alpha] = pixel.map(f64::from);
    let full = f64::from(u16::MAX);
    (299.0 * red + 587.0 * green + 114.0 * blue) / (1000.0 * full) * (alpha / full)
}

fn undecodable(error: ImageError) -> Fault {
    let kind = match error {
        ImageError::Limits(_) => ErrorKind::TooLarge,
        _ => ErrorKind::Invalid,
    };
    Fault::new(kind, format!("the image cannot be decoded: {error}"))
}
