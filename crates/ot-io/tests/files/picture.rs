//! PNG and JPEG as grids.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, GrayImage, ImageBuffer, ImageEncoder, ImageFormat, Luma, RgbaImage};
use ot_io::ndarray::{ArrayD, array};
use ot_io::{ErrorKind, Reader, Result};

use crate::fixture::{assert_refused, file};

fn grid(bytes: &[u8]) -> Result<ArrayD<f64>> {
    Reader::new().grid(file(bytes))
}

pub(crate) fn png(image: impl Into<DynamicImage>) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// 16 wide and 8 high, white on the left, and marked to be turned a quarter clockwise.
pub(crate) fn turned_jpeg() -> Vec<u8> {
    let exif = b"MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let image = GrayImage::from_fn(16, 8, |x, _| Luma([if x < 8 { 255 } else { 0 }]));
    let mut bytes = Vec::new();
    let mut encoder = JpegEncoder::new_with_quality(&mut bytes, 100);
    encoder.set_exif_metadata(exif.to_vec()).unwrap();
    image.write_with_encoder(encoder).unwrap();
    bytes
}

#[test]
fn grey_levels_run_from_zero_to_one() {
    let shallow = GrayImage::from_raw(3, 1, vec![0, 51, 255]).unwrap();
    assert_eq!(grid(&png(shallow)).unwrap(), array![[0., 0.2, 1.]].into_dyn());
    let deep = ImageBuffer::<Luma<u16>, _>::from_raw(1, 2, vec![1, 65_535]).unwrap();
    assert_eq!(grid(&png(deep)).unwrap(), array![[1. / 65_535.], [1.]].into_dyn());
    let colour = RgbaImage::from_raw(2, 1, vec![255, 0, 0, 255, 255, 255, 255, 51]).unwrap();
    assert_eq!(grid(&png(colour)).unwrap(), array![[0.299, 0.2]].into_dyn());
}

#[test]
fn exif_rotation_is_applied() {
    let levels = grid(&turned_jpeg()).unwrap();
    assert_eq!(levels.shape(), [16, 8]);
    assert!(levels[[0, 7]] > 0.98 && levels[[15, 0]] < 0.02);
}

#[test]
fn cut_large_and_misplaced_images_are_refused() {
    let jpeg = turned_jpeg();
    assert_eq!(grid(&jpeg[..jpeg.len() - 4]).unwrap_err().kind(), ErrorKind::Invalid);
    let error = Reader::new().max_bytes(1000).grid::<f64>(file(&jpeg)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
    assert_refused(jpeg, "only be read as a grid");
}
